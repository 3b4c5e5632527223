import type { Socket } from 'node:net';

const CHECK_EVERY_MS = 50;

/**
 * Breaks a deadlock between two Node peers by making the client read on. Flow control limits that to one connection
 * window.
 * node:http2 does not read while a write is blocked, so two peers that both send more than the kernel buffers would
 * wait for each other for ever.
 */
export class DeadlockGuard {
  private timer?: NodeJS.Timeout;
  private bytesRead = 0;

  constructor(
    private readonly socket: Socket,
    private readonly hasCalls: () => boolean,
  ) {}

  watch(): void {
    this.timer ??= setInterval(() => this.check(), CHECK_EVERY_MS).unref();
  }

  private check(): void {
    const { socket } = this;
    if (socket.destroyed || !this.hasCalls()) {
      clearInterval(this.timer);
      this.timer = undefined;
    } else if (socket.bytesRead === this.bytesRead) {
      // No public method does this: `socket.resume()` believes the socket is still being read.
      (socket as { _handle?: { readStart?(): void } })._handle?.readStart?.();
    }
    this.bytesRead = socket.bytesRead;
  }
}
