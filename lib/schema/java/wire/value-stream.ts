export type { ValueContext } from '../values/value-stream';
