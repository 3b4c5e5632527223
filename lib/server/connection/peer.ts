import type { Socket } from 'node:net';
import { type PeerCertificate, TLSSocket } from 'node:tls';
import type { TripleAddress } from '../../protocol/address';

/** The other end of a call's connection. */
export interface TriplePeer extends Readonly<TripleAddress> {
  /** The client's TLS certificate, if it sent one and it was verified. */
  readonly certificate?: PeerCertificate;
}

export function peerOf(socket: Socket): TriplePeer {
  const address = { host: socket.remoteAddress ?? '', port: socket.remotePort ?? 0 };
  const isVerified = socket instanceof TLSSocket && socket.authorized;
  return Object.freeze(isVerified ? { ...address, certificate: socket.getPeerCertificate() } : address);
}
