import cluster from 'node:cluster';
import type { Server as HttpServer } from 'node:http';
import { createServer, type Socket } from 'node:net';
import { noop } from 'rxjs';
import type { TripleAddress } from '../protocol/address';
import { bind } from '../server/connection/bind';
import { socketRestriction } from './access';
import type { RunCommand } from './commands';
import { httpCommands } from './http-commands';
import { PROMPT, serveLines } from './line-commands';

/** As in Java: a caller that is silent for this long is taken for a person, and greeted. */
const GREETING_DELAY_MS = 500;
const GREETING = `Commands: live, ready, startup, online, offline, gracefulShutdown, ls, quit\r\n${PROMPT}`;
const IDLE_MS = 300_000;
/**
 * The limit for loopback callers, and again for all others. The oldest connection is closed, so that idle ones cannot
 * block a probe.
 */
const MAX_CONNECTIONS = 100;

/** The QoS port. As in Java, a connection that begins with `G` or `P` is HTTP, and any other is lines of text. */
export class QosListener {
  /**
   * One server for each loopback address. They allow half-open sockets, because `echo offline | nc` closes its side
   * before the reply.
   */
  private readonly servers = [0, 1].map(() =>
    createServer({ allowHalfOpen: true }, (socket) => this.accept(socket)),
  );
  private readonly http: HttpServer;
  private readonly local = new Set<Socket>();
  private readonly foreign = new Set<Socket>();

  constructor(private readonly run: RunCommand) {
    this.http = httpCommands(run);
  }

  /** The workers of a cluster take a port each, as a command on a shared port would reach only one of them. */
  async listen(address: TripleAddress, onError: (error: Error) => void): Promise<TripleAddress> {
    const [server, ipv6Server] = this.servers;
    const bound = await bind(server, ipv6Server, address, cluster.isWorker);
    for (const each of this.servers) each.on('error', onError);
    return bound;
  }

  async close(): Promise<void> {
    const closed = this.servers.map((server) => new Promise((resolve) => server.close(resolve)));
    for (const socket of [...this.local, ...this.foreign]) socket.destroy();
    await Promise.all(closed);
  }

  private accept(socket: Socket): void {
    const open = socketRestriction(socket) ? this.foreign : this.local;
    if (open.size >= MAX_CONNECTIONS) {
      const [oldest] = open;
      open.delete(oldest.destroy());
    }
    open.add(socket);
    let isHttp = false;
    // After a blocked event loop, timers run before sockets are read. A probe that is waiting must not be greeted.
    const greet = (): unknown => setImmediate(() => !isHttp && socket.writable && socket.write(GREETING));
    const greeting = setTimeout(greet, GREETING_DELAY_MS);
    const onEnd = (): unknown => socket.destroy();
    socket.setTimeout(IDLE_MS, onEnd).on('end', onEnd).on('error', noop);
    socket.on('close', () => {
      clearTimeout(greeting);
      open.delete(socket);
    });
    socket.once('data', (chunk: Buffer) => {
      socket.off('end', onEnd).pause().unshift(chunk);
      isHttp = 'GP'.includes(chunk.toString('latin1', 0, 1));
      if (isHttp) {
        this.http.emit('connection', socket);
        socket.resume();
      } else {
        void serveLines(socket, this.run)
          .catch(noop)
          .then(() => socket.destroySoon());
      }
    });
  }
}
