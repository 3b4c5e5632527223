import type { Socket } from 'node:net';
import type { TripleError } from '../../protocol/triple-error';
import type { ClientSettings } from '../client-options';
import type { EndpointAddress } from '../invocation';

/** How long a peer gets to close its side before the socket is destroyed. */
export const CLOSE_WAIT_MS = 250;

/** What a pool needs of a connection, whatever its protocol. */
export interface PooledConnection {
  /** The protocol's handshake is over. No call is sent before, so a failure to connect never loses one. */
  readonly isReady: boolean;
  /** The peer has sent something. dubbo:// has no handshake, so there this comes later than `isReady`. */
  readonly hasAnswered: boolean;
  /** It takes no new calls, and closes after its last. */
  readonly isRetired: boolean;
  readonly activeCalls: number;
  readonly hasCapacity: boolean;
  /** False if it has been retired, now or earlier. */
  checkUsable(): boolean;
  /** Asks a peer that has not answered yet to do so, within `connectTimeout`. */
  probe?(): void;
  retire(): void;
  lossError(): TripleError;
}

export interface ConnectionClass<Connection extends PooledConnection> {
  readonly ALPNProtocols?: readonly string[];
  /** The socket is connected. */
  new (owner: ConnectionOwner, socket: Socket): Connection;
}

export interface ConnectionOwner {
  readonly address: EndpointAddress;
  readonly settings: ClientSettings;
  /** Lengthened when a peer objects to pings. */
  keepaliveInterval: number;
  /** The connection is ready, has been answered, has room for a call again, or has been retired. */
  onChange(connection: PooledConnection): void;
  /** The provider has said on a connection, now retired, that it is shutting down. It is to be avoided for `ms`. */
  onLeaving(ms: number): void;
  onClosed(connection: PooledConnection): void;
}
