import { Agent } from 'node:http';
import type { Socket } from 'node:net';
import type { DialAddress } from '../../protocol/address';
import type { ClientSettings } from '../client-options';
import { queueFull } from '../connection/connection-errors';
import { Dial } from '../connection/dial';

const MAX_SOCKETS = 256;
/** Node's servers close an idle socket after 5 s. We close ours earlier, so that a call does not race with that. */
const IDLE_SOCKET_MS = 4000;

/**
 * An HTTP/1.1 `Agent` whose sockets we dial ourselves. We also enforce `MAX_SOCKETS`, because Node does not count
 * sockets that are still being dialled.
 */
export class Http1Sockets {
  readonly agent = Object.assign(new Agent({ keepAlive: true, timeout: IDLE_SOCKET_MS }), {
    createConnection: (_options: unknown, done: (error: Error | null, socket?: Socket) => void) =>
      void this.dial().then((socket) => done(null, socket), done),
  });
  /** When the oldest of the running dials began. */
  dialledAt = 0;
  private readonly dialling = new Set<Dial>();
  private readonly waiters = new Set<() => void>();
  private inUse = 0;

  constructor(
    private readonly address: DialAddress,
    private readonly settings: ClientSettings,
    private readonly onConnected: () => void,
  ) {}

  /**
   * Calls `use` when a socket is available. The caller must then call `release`. Throws if too many calls are waiting.
   */
  acquire(use: () => void): void {
    const { maxQueuedCalls } = this.settings.limits;
    if (this.waiters.size >= Math.max(1, maxQueuedCalls)) throw queueFull(maxQueuedCalls);
    this.waiters.add(use);
    this.serveWaiters();
  }

  withdraw(use: () => void): void {
    this.waiters.delete(use);
  }

  release(): void {
    // Node takes a socket back just after its request has closed.
    process.nextTick(() => {
      this.inUse--;
      this.serveWaiters();
    });
  }

  async dial(): Promise<Socket> {
    const dial = new Dial(this.address, this.settings);
    if (this.dialling.size === 0) this.dialledAt = Date.now();
    this.dialling.add(dial);
    try {
      const socket = await dial.connected;
      this.onConnected();
      return socket;
    } finally {
      dial.finish();
      this.dialling.delete(dial);
    }
  }

  destroy(): void {
    for (const dial of this.dialling) dial.abort('no longer in use');
    this.agent.destroy();
  }

  private serveWaiters(): void {
    for (const use of this.waiters) {
      if (this.inUse >= MAX_SOCKETS) return;
      this.waiters.delete(use);
      this.inUse++;
      use();
    }
  }
}
