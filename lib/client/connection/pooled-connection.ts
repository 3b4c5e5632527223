import type { Socket } from 'node:net';
import type { TripleError } from '../../protocol/triple-error';
import type { ClientSettings } from '../client-options';
import type { EndpointAddress } from '../invocation';

/** How long a peer gets to close its side before the socket is destroyed. */
export const CLOSE_WAIT_MS = 250;

/** What a pool needs of a connection, whatever its protocol. */
export interface PooledConnection {
  /** True once the handshake is over. No call is sent earlier, so a failure to connect never loses a call. */
  readonly isReady: boolean;
  /** True once the peer has sent something. dubbo:// has no handshake, so there this comes later than `isReady`. */
  readonly hasAnswered: boolean;
  /** A retired connection takes no new calls, and closes after its last one. */
  readonly isRetired: boolean;
  readonly activeCalls: number;
  readonly hasCapacity: boolean;
  /** Returns whether it can take new calls. It may retire a connection that it finds stale. */
  checkUsable(): boolean;
  /** Asks a peer that has not answered yet to do so, within `connectTimeout`. */
  probe?(): void;
  retire(): void;
  lossError(): TripleError;
}

export interface ConnectionClass<Connection extends PooledConnection> {
  readonly ALPNProtocols?: readonly string[];
  /** Takes a socket that is already connected. */
  new (owner: ConnectionOwner, socket: Socket): Connection;
}

export interface ConnectionOwner {
  readonly address: EndpointAddress;
  readonly settings: ClientSettings;
  /** Lengthened when a peer objects to pings. */
  keepaliveInterval: number;
  /** Called when a connection becomes ready, gets its first answer, has room for a call again, or is retired. */
  onChange(connection: PooledConnection): void;
  /**
   * Called when the provider announces its shutdown, after that connection is retired. Calls should avoid it for `ms`.
   */
  onLeaving(ms: number): void;
  onClosed(connection: PooledConnection): void;
}
