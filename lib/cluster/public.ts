export type { ServiceQuery as TripleServiceQuery, TripleProvider, TripleResolver } from './provider';
