export type { TripleProvider, TripleResolver } from './provider';
