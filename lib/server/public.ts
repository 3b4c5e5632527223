export type { TriplePeer } from './connection/peer';
