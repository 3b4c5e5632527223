import type { Socket } from 'node:net';
import { type PeerCertificate, TLSSocket } from 'node:tls';
import type { TripleAddress } from '../../protocol/address';

/** The caller's end of a connection. On a Unix socket, `host` is empty and `port` is 0. */
export interface TriplePeer extends Readonly<TripleAddress> {
  /** The caller's TLS certificate. It is set only if the caller sent one and the server verified it. */
  readonly certificate?: PeerCertificate;
}

export function peerOf(socket: Socket): TriplePeer {
  const address = { host: socket.remoteAddress ?? '', port: socket.remotePort ?? 0 };
  const isVerified = socket instanceof TLSSocket && socket.authorized;
  return Object.freeze(isVerified ? { ...address, certificate: socket.getPeerCertificate() } : address);
}
