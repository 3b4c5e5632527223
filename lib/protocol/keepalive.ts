import type { Http2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { startTimer } from '../support/timers';

interface KeepaliveSubject {
  readonly socket: Socket;
  /** The protocol's name for a ping, for the error message. */
  readonly pingName: string;
  /**
   * Sends a ping, or returns false if it should not be sent now. Any received bytes count as an answer.
   * `onAnswer` only ends the wait sooner.
   */
  ping(onAnswer: () => void): boolean;
  onDead(error: Error): void;
}

export function ping(session: Http2Session, onAnswer: () => void): boolean {
  if (session.destroyed) return false;
  // Node sends no ping after a GOAWAY, although calls may continue for a long time. We send SETTINGS then,
  // which the peer must answer too.
  if (!session.closed) session.ping((error) => error || onAnswer());
  else if (!session.pendingSettingsAck) session.settings({}, (error) => error || onAnswer());
  return true;
}

/** Pings a connection that has been silent, and reports it as dead if no answer comes. */
export class Keepalive {
  private timer?: NodeJS.Timeout;
  private isStopped = false;

  constructor(
    private readonly subject: KeepaliveSubject,
    private readonly interval: number,
    private readonly timeout: number,
    /** The minimum time between two pings, if that is longer than `interval`. */
    private readonly spacing = 0,
  ) {
    this.awaitSilence();
  }

  stop(): void {
    this.isStopped = true;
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
    clearTimeout(this.timer);
    if (this.isStopped || socket.destroyed) return;
    this.timer = startTimer(() => {
      // Check after the poll phase, so that we count an answer that arrived while the event loop was blocked.
      setImmediate(() => this.isStopped || then(socket.bytesRead === bytesRead));
    }, ms)?.unref();
  }
}
