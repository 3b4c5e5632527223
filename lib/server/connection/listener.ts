import { createServer, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer, type SecureContextOptions, Server as TlsServer } from 'node:tls';
import { noop } from 'rxjs';
import type { TripleAddress } from '../../protocol/address';
import { parseServerUrl } from '../../protocol/urls';
import { MAX_TIMER_MS, startTimer, within } from '../../support/timers';
import type { CallHost } from '../call-host';
import type { ServedConnection, ServerExtension, SocketProtocol } from '../extension';
import type { HttpRequest } from '../http/http-request';
import { Http1Server } from '../http/http1-server';
import { Http2Connection } from '../http/http2-connection';
import { serveHttp } from '../http/serve-http';
import { bind } from './bind';
import { HandshakeTimeouts } from './handshake-timeouts';
import { peerOf } from './peer';
import { HTTP2_MAGIC, sniff } from './sniff';

/** TCP keepalive finds the peers that vanished in the middle of a quiet stream. */
const SOCKET_OPTIONS = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
/** At shutdown, how long the last statuses have to be written before the sockets are destroyed. */
const LAST_WRITES_MS = 500;
/** Varies `maxConnectionAge`, so that connections which were opened together do not all close together. */
const AGE_JITTER = 0.1;

/** One port for every protocol: accepts connections, tells their protocols apart and shuts them down. */
export class Listener {
  readonly server: Server;
  /** Listens on ::1 when `server` is on `localhost`, and passes its sockets to `server`. */
  private readonly ipv6Server = createServer(SOCKET_OPTIONS, (socket) =>
    this.server.emit('connection', socket),
  );
  private readonly http1: Http1Server;
  private readonly protocols: readonly SocketProtocol[];
  private readonly handshakes: HandshakeTimeouts;
  private readonly sockets = new Set<Socket>();
  /** The value is undefined until the socket's protocol is known. */
  private readonly connections = new Map<Socket, ServedConnection | undefined>();
  private sweeper?: NodeJS.Timeout;
  private isClosing = false;

  constructor(
    private readonly host: CallHost,
    private readonly extensions: readonly ServerExtension[],
  ) {
    const { tls, limits } = host.settings;
    this.protocols = extensions.flatMap((extension) => extension.socketProtocol ?? []);
    this.handshakes = new HandshakeTimeouts(
      limits,
      this.protocols.some(({ connectsEarly }) => connectsEarly),
    );
    const accept = (socket: Socket): void => this.accept(socket);
    const handshakeTimeout = Math.min(limits.handshakeTimeout, MAX_TIMER_MS);
    this.server = tls
      ? createTlsServer(
          { ...SOCKET_OPTIONS, handshakeTimeout, ALPNProtocols: ['h2', 'http/1.1'], ...tls },
          accept,
        )
      : createServer(SOCKET_OPTIONS, accept);
    this.server.maxConnections = limits.maxConnections;
    this.server.on('tlsClientError', (_error, socket: Socket) => socket.destroy());
    this.server.on('connection', (socket: Socket) => {
      // Enforce the limit here too, because Node does not count the sockets that come from the IPv6 listener.
      if (this.sockets.size >= limits.maxConnections) socket.destroy();
      else this.sockets.add(socket.on('close', () => this.sockets.delete(socket)));
    });
    this.http1 = new Http1Server(limits, this.serveRequest);
  }

  async listen(): Promise<TripleAddress> {
    const bound = await bind(this.server, this.ipv6Server, this.addressToOpen());
    for (const server of [this.server, this.ipv6Server])
      server.on('error', (error) =>
        this.host.logger.error(`Accepting a connection failed: ${error.message}`),
      );
    const sweepEvery = Math.min(1000, this.host.settings.limits.requestTimeout / 2);
    this.sweeper = setInterval(() => this.host.expireSlowRequests(), sweepEvery).unref();
    return bound;
  }

  /** New connections get the new certificates; open ones keep theirs. */
  reloadTls(options: SecureContextOptions): void {
    if (!(this.server instanceof TlsServer)) throw new Error('The server was started without the tls option');
    this.server.setSecureContext(options);
  }

  async close(): Promise<void> {
    this.isClosing = true;
    const closed = Promise.all(
      [this.server, this.ipv6Server].map((server) => new Promise((resolve) => server.close(resolve))),
    );
    for (const [socket, connection] of this.connections) {
      if (connection) connection.drain();
      // The protocol is not known yet. Wait a moment, because the peer's first call may be on its way.
      else setTimeout(() => this.connections.get(socket) ?? socket.destroy(), LAST_WRITES_MS).unref();
    }
    // Also wait for the calls, because a one-way call goes on after its connection has closed.
    const drained = closed.then(() => this.host.callsSettled());
    await within(this.host.settings.limits.gracePeriod, drained);
    this.host.abortAll();
    await within(LAST_WRITES_MS, closed);
    for (const socket of [...this.connections.keys(), ...this.sockets]) socket.destroy();
    await closed;
    clearInterval(this.sweeper);
    this.http1.close();
  }

  private addressToOpen(): TripleAddress {
    const { url, tls } = this.host.settings;
    const parsed = parseServerUrl(url);
    if (parsed.secure && !tls)
      throw new Error(`A server whose url is ${parsed.scheme}:// needs the option tls`);
    if (parsed.path || parsed.pathPrefix || parsed.parameters.size > 0)
      this.host.logger.warn("A server's url is only where it listens: its path and parameters are not used");
    return parsed;
  }

  private readonly serveRequest = (request: HttpRequest): void =>
    serveHttp(request, this.host, this.extensions);

  private accept(socket: Socket): void {
    const { host, protocols } = this;
    const { limits } = host.settings;
    const stopTimeout = this.handshakes.start(socket);
    this.connections.set(socket, undefined);
    socket.on('error', noop).on('close', () => {
      stopTimeout();
      this.connections.delete(socket);
    });
    const peer = peerOf(socket);
    sniff(socket, [HTTP2_MAGIC, ...protocols.map(({ magic }) => magic)], (magic) => {
      stopTimeout();
      const connection =
        magic === HTTP2_MAGIC
          ? new Http2Connection(socket, peer, limits, this.serveRequest)
          : (protocols.find((protocol) => protocol.magic === magic) ?? this.http1).serve(socket, peer, host);
      this.connections.set(socket, connection);
      for (const extension of this.extensions) extension.connected?.(connection, socket);
      if (this.isClosing) setImmediate(() => connection.drain());
      else this.limitAge(socket, connection);
    });
  }

  private limitAge(socket: Socket, connection: ServedConnection): void {
    const { maxConnectionAge, maxConnectionAgeGrace } = this.host.settings.limits;
    if (!connection.expire || maxConnectionAge === Infinity) return;
    const age = maxConnectionAge * (1 + AGE_JITTER * (2 * Math.random() - 1));
    let timer = startTimer(() => {
      connection.expire?.();
      timer = startTimer(() => socket.destroy(), maxConnectionAgeGrace);
    }, age);
    socket.on('close', () => clearTimeout(timer));
  }
}
