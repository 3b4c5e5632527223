export type { TripleCall, TripleInterceptor } from './call-options';
export type { TripleAuth } from '../protocol/credentials';
