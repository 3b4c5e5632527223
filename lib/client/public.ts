export type { TripleCall, TripleInterceptor } from './call-options';
