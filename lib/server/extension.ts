import type { Socket } from 'node:net';
import type { TripleAddress } from '../protocol/address';
import type { CallHost } from './call-host';
import type { HttpRequest } from './http/http-request';
import type { TriplePeer } from './connection/peer';

/** An open connection, as shutdown and the idle sweep see it. */
export interface ServedConnection {
  /** Tells the peer to start no more calls here, and closes once the running ones are done. */
  drain(): void;
  /** Like `drain`, but invites the peer to reconnect. Absent if the protocol cannot express that. */
  expire?(): void;
  /** Like `drain`, but the connection stays open. Only dubbo:// has this. */
  markReadOnly?(): void;
}

/** A protocol other than HTTP on the server's port. */
export interface SocketProtocol {
  /** The bytes its connections begin with. */
  readonly magic: Buffer;
  /** Whether its callers may connect long before they send anything. */
  readonly connectsEarly?: boolean;
  /** The socket is paused and still holds its first bytes. */
  serve(socket: Socket, peer: TriplePeer, host: CallHost): ServedConnection;
}

/** A feature that plugs into a server. Each hook runs in the order the extensions are listed. */
export interface ServerExtension {
  /** Runs once the user's services are in `host.router`, before the port opens. May add services and wrap `host.dispatch`. */
  prepare?(host: CallHost): void;
  /**
   * Sees each HTTP request that is not plain gRPC, before gRPC-Web and Triple's plain form. Returns true if it handles
   * it.
   */
  serveHttp?(request: HttpRequest, host: CallHost): boolean;
  readonly socketProtocol?: SocketProtocol;
  /** Sees each connection once its protocol is known. */
  connected?(connection: ServedConnection, socket: Socket): void;
  /** Runs once the port is open. A rejection fails the start. */
  started?(address: TripleAddress, host: CallHost): void | Promise<void>;
  /** Runs first on shutdown, while calls are still accepted; also after a failed `started`. */
  stopping?(): void | Promise<void>;
  /** Runs last, once the port is closed and every call has ended; also if the port never opened. */
  stopped?(): void | Promise<void>;
}
