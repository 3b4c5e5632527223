import type { ClientHttp2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { startTimer } from '../../protocol/timeout';

export interface KeepaliveSubject {
  readonly session: ClientHttp2Session;
  readonly socket: Socket;
  hasCalls(): boolean;
  onDead(error: Error): void;
}

/** Finds a connection that has gone silent under its calls, within twice the interval plus the timeout. */
export class Keepalive {
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly subject: KeepaliveSubject,
    private readonly interval: number,
    private readonly timeout: number,
  ) {
    this.awaitNextPing();
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private awaitNextPing(): void {
    this.afterSilence(this.interval, () => this.ping());
  }

  private ping(): void {
    const { session } = this.subject;
    // gRPC servers count pings on a connection without calls as abuse.
    if (!this.subject.hasCalls() || session.destroyed) return this.awaitNextPing();
    this.afterSilence(this.timeout, () =>
      this.subject.onDead(new Error(`no answer to a ping within ${this.timeout} ms`)),
    );
    session.ping((error) => error || this.awaitNextPing());
  }

  /** Runs `action` if nothing is read for `ms`; otherwise goes back to waiting for the next ping. */
  private afterSilence(ms: number, action: () => void): void {
    const { socket } = this.subject;
    const { bytesRead } = socket;
    this.stop();
    if (socket.destroyed) return;
    this.timer = startTimer(() => {
      // After the poll phase, so that an answer which arrived while the event loop was blocked counts.
      setImmediate(() => (socket.bytesRead === bytesRead ? action() : this.awaitNextPing()));
    }, ms)?.unref();
  }
}
