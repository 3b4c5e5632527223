export { overrideTripleService, type TripleFake } from './fake-service';
export { startTripleApp, type TripleTestApp } from './start-triple-app';
