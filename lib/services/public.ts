export { TripleHealth } from './triple-health';
