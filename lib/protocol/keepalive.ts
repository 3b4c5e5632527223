import type { Http2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { startTimer } from '../support/timers';

interface KeepaliveSubject {
  readonly socket: Socket;
  /** What the protocol calls its ping. */
  readonly pingName: string;
  /** False if a ping is out of place now. Any bytes count as an answer; `onAnswer` only ends the wait sooner. */
  ping(onAnswer: () => void): boolean;
  onDead(error: Error): void;
}

export function ping(session: Http2Session, onAnswer: () => void): boolean {
  if (session.destroyed) return false;
  // Node sends no ping after a GOAWAY, though calls may run on for long. SETTINGS are answered just the same.
  if (!session.closed) session.ping((error) => error || onAnswer());
  else if (!session.pendingSettingsAck) session.settings({}, (error) => error || onAnswer());
  return true;
}

/** Pings a connection that has gone silent, and gives it up if it stays so. */
export class Keepalive {
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly subject: KeepaliveSubject,
    private readonly interval: number,
    private readonly timeout: number,
    /** The least time between two pings, where that is longer than `interval`. */
    private readonly spacing = 0,
  ) {
    this.awaitSilence();
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  private awaitSilence(ms = this.interval): void {
    this.listenFor(ms, (isSilent) => (isSilent ? this.ping() : this.awaitSilence()));
  }

  private ping(): void {
    const { subject, timeout } = this;
    const rest = (): void => this.awaitSilence(Math.max(this.interval, this.spacing));
    if (!subject.ping(rest)) return this.awaitSilence();
    if (timeout === Infinity) return rest();
    this.listenFor(timeout, (isSilent) =>
      isSilent
        ? subject.onDead(new Error(`no answer to a ${subject.pingName} within ${timeout} ms`))
        : rest(),
    );
  }

  private listenFor(ms: number, then: (isSilent: boolean) => void): void {
    const { socket } = this.subject;
    const { bytesRead } = socket;
    this.stop();
    if (socket.destroyed) return;
    this.timer = startTimer(() => {
      // After the poll phase, so that an answer which arrived while the event loop was blocked counts.
      setImmediate(() => then(socket.bytesRead === bytesRead));
    }, ms)?.unref();
  }
}
