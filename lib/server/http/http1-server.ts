import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { headerHardLimit } from '../../protocol/transport-options';
import type { ServedConnection } from '../extension';
import type { TriplePeer } from '../connection/peer';
import type { ServerSettings } from '../server-options';
import type { HttpRequest } from './http-request';
import { Http1Request } from './http1-request';

/** Converts a limit to a Node timeout, where 0 means none. Node adds a second to some, and the sum must fit a timer. */
const nodeTimeout = (ms: number): number => (ms > 2 ** 31 - 2000 ? 0 : Math.ceil(ms));

interface Http1Connection {
  readonly peer: TriplePeer;
  readonly responses: Set<ServerResponse>;
  state: 'open' | 'expired' | 'draining';
}

/** Node's HTTP/1.1 server, fed with sockets instead of listening itself. */
export class Http1Server {
  private readonly server: Server;
  private readonly connections = new WeakMap<Socket, Http1Connection>();

  constructor(
    limits: ServerSettings['limits'],
    private readonly serveRequest: (request: HttpRequest) => void,
  ) {
    this.server = createServer({
      maxHeaderSize: headerHardLimit(limits),
      keepAliveTimeout: nodeTimeout(limits.idleTimeout),
      headersTimeout: nodeTimeout(limits.handshakeTimeout),
      // The call pipeline limits the time for a body, and answers with a status.
      requestTimeout: 0,
      connectionsCheckingInterval: Math.min(1000, limits.handshakeTimeout),
    });
    this.server.on('request', (request, response) => this.onRequest(request, response, false));
    this.server.on('checkContinue', (request, response) => this.onRequest(request, response, true));
    // Node starts to enforce headersTimeout on this event.
    this.server.emit('listening');
  }

  serve(socket: Socket, peer: TriplePeer): ServedConnection {
    const connection: Http1Connection = { peer, responses: new Set(), state: 'open' };
    this.connections.set(socket, connection);
    this.server.emit('connection', socket);
    socket.resume();
    return {
      drain() {
        connection.state = 'draining';
        for (const response of connection.responses) response.shouldKeepAlive = false;
        if (connection.responses.size === 0) socket.destroySoon();
      },
      // Closing an idle socket would lose a request that is on its way, so the next response is the last.
      expire() {
        if (connection.state === 'open') connection.state = 'expired';
      },
    };
  }

  close(): void {
    this.server.close();
  }

  private onRequest(request: IncomingMessage, response: ServerResponse, expectsContinue: boolean): void {
    const { socket } = request;
    const connection = this.connections.get(socket)!;
    connection.responses.add(response);
    if (connection.state === 'expired') response.shouldKeepAlive = false;
    response.on('close', () => {
      connection.responses.delete(response);
      if (connection.state === 'draining' && connection.responses.size === 0) socket.destroySoon();
    });
    this.serveRequest(new Http1Request(request, response, connection.peer, expectsContinue));
  }
}
