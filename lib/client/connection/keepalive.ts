import type { Socket } from 'node:net';
import { startTimer } from '../../support/timers';

interface KeepaliveSubject {
  readonly socket: Socket;
  /** What the protocol calls its ping. */
  readonly pingName: string;
  /** False if a ping is out of place now. Any bytes count as an answer; `onAnswer` only ends the wait sooner. */
  ping(onAnswer: () => void): boolean;
  onDead(error: Error): void;
}

/** Finds a connection that has gone silent, within twice the interval plus the timeout. */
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
    const { subject, timeout } = this;
    if (!subject.ping(() => this.awaitNextPing())) return this.awaitNextPing();
    this.afterSilence(timeout, () =>
      subject.onDead(new Error(`no answer to a ${subject.pingName} within ${timeout} ms`)),
    );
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
