import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { headerHardLimit } from '../../protocol/transport-options';
import type { ServedConnection } from '../extension';
import type { TriplePeer } from '../connection/peer';
import type { ServerSettings } from '../server-options';
import type { HttpRequest } from './http-request';
import { Http1Request } from './http1-request';

const MAX_TIMEOUT = 2 ** 31 - 1;

interface Http1Connection {
  readonly peer: TriplePeer;
  readonly responses: Set<ServerResponse>;
  isDraining: boolean;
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
      keepAliveTimeout: Math.min(limits.idleTimeout, MAX_TIMEOUT),
      headersTimeout: Math.min(limits.handshakeTimeout, MAX_TIMEOUT),
      // The call pipeline limits the time for a body, and answers with a status.
      requestTimeout: 0,
      connectionsCheckingInterval: Math.min(1000, limits.handshakeTimeout),
    });
    this.server.on('request', (request, response) => this.onRequest(request, response, false));
    this.server.on('checkContinue', (request, response) => this.onRequest(request, response, true));
    // Starts the check of headersTimeout.
    this.server.emit('listening');
  }

  serve(socket: Socket, peer: TriplePeer): ServedConnection {
    const connection: Http1Connection = { peer, responses: new Set(), isDraining: false };
    this.connections.set(socket, connection);
    this.server.emit('connection', socket);
    socket.resume();
    return {
      drain() {
        connection.isDraining = true;
        for (const response of connection.responses) response.shouldKeepAlive = false;
        if (connection.responses.size === 0) socket.destroySoon();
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
    response.on('close', () => {
      connection.responses.delete(response);
      if (connection.isDraining && connection.responses.size === 0) socket.destroySoon();
    });
    this.serveRequest(new Http1Request(request, response, connection.peer, expectsContinue));
  }
}
