export { overrideTripleService, provideTripleService, type TripleFake } from './fake-service';
export { startTripleApp, type TripleTestApp, type TripleTestOptions } from './start-triple-app';
