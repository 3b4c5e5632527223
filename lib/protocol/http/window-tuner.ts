import type { Http2Session, Http2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { KIB, MIB } from '../limits';
import { FIRST_WINDOW, type TransportLimits } from '../transport-options';
import { WindowBudget } from './window-budget';

const LARGEST_WINDOW = 32 * MIB;
/**
 * Windows grow only if a round trip takes this long. Below it, the first window already carries 100 MiB/s,
 * and the measured time is mostly that of the two event loops.
 */
const LONG_LINK_MS = 5;
/**
 * How long we measure round trips before a window may grow. A handshake or a busy moment can make one look
 * long.
 */
const TIMING_MS = 80;
const BUSY_TICK_MS = 25;
const QUIET_TICK_MS = 800;
const BUSY_BYTES = 16 * KIB;
const UNUSED_MS = 5000;

/**
 * Adjusts one connection's receive windows to the amount that its readers take in one round trip.
 *
 * node:http2 has one window size for all streams, which a SETTINGS frame sets. So the size shrinks again when
 * several readers fall behind. We time the round trip with those SETTINGS frames, because servers limit pings
 * but not SETTINGS.
 */
export class WindowTuner {
  private readonly streams = new Set<Http2Stream>();
  private readonly budget = new WindowBudget();
  /** The window size that suits the link. It does not apply to a window that the user has set. */
  private size = FIRST_WINDOW;
  /**
   * The largest stream window that the peer may be using. A smaller window applies only after the peer has
   * acknowledged it.
   */
  private granted: number;
  private connectionWindow: number;
  /** The shortest round trip that we have measured. Longer ones include time in queues. */
  private roundTrip = Infinity;
  private answers = 0;
  private unanswered = 1;
  private askedAtByte = 0;
  private heldAfterEnd = 0;
  private lastNeededAt = 0;
  private sample = { at: 0, taken: 0, hasReaderWaited: false };
  private lastBytesRead = 0;
  private tickMs = BUSY_TICK_MS;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly session: Http2Session,
    private readonly socket: Socket,
    private readonly limits: TransportLimits,
  ) {
    const openedAt = performance.now();
    this.granted = limits.streamWindow;
    this.connectionWindow = limits.connectionWindow;
    session.once(
      'remoteSettings',
      () => session.destroyed || session.setLocalWindowSize(this.connectionWindow),
    );
    session.once('localSettings', () => this.onAnswer(openedAt, limits.streamWindow));
  }

  add(stream: Http2Stream): void {
    const { growsStreamWindow, growsConnectionWindow } = this.limits;
    const canGrow = this.roundTrip >= LONG_LINK_MS && (growsStreamWindow || growsConnectionWindow);
    if (!canGrow && this.budget.claimed === 0) return;
    this.streams.add(stream);
    if (!this.timer) this.restartSample();
    if (!this.timer || this.tickMs > BUSY_TICK_MS) this.tickIn(BUSY_TICK_MS);
  }

  delete(stream: Http2Stream): void {
    this.streams.delete(stream);
  }

  /**
   * Counts the bytes that an ended stream has left with a slow reader. Call the returned function once, when
   * they have been read.
   */
  hold(bytes: number): (() => void) | undefined {
    const extra = bytes - this.limits.streamWindow;
    if (extra <= 0) return undefined;
    this.heldAfterEnd += extra;
    return () => void (this.heldAfterEnd -= extra);
  }

  private tickIn(ms: number): void {
    clearTimeout(this.timer);
    this.tickMs = ms;
    this.timer = setTimeout(this.tick, ms).unref();
  }

  private readonly tick = (): void => {
    const { session, socket } = this;
    const backlogs = this.backlogs();
    const isBusy = socket.bytesRead - this.lastBytesRead >= BUSY_BYTES;
    this.lastBytesRead = socket.bytesRead;
    if (session.destroyed) this.size = this.granted = 0;
    else if (this.isPeerStalling()) socket.destroy(new Error('the peer ignores our SETTINGS'));
    else this.adjust(backlogs);
    this.budget.claim(this.exposure(this.granted, backlogs));
    const isGrown = this.size > FIRST_WINDOW || this.granted > this.limits.streamWindow;
    if (isBusy || isGrown) this.tickIn(BUSY_TICK_MS);
    else if (this.streams.size > 0 || this.budget.claimed > 0)
      this.tickIn(Math.min(2 * this.tickMs, QUIET_TICK_MS));
    else this.timer = undefined;
  };

  private adjust(backlogs: readonly number[]): void {
    let size = this.wantedSize(backlogs);
    const { available } = this.budget;
    while (size > FIRST_WINDOW && this.exposure(this.streamWindowAt(size), backlogs) > available) size /= 2;
    if (size === this.size) return;
    const isTimed = this.answers > Math.max(1, TIMING_MS / this.roundTrip);
    this.announce(isTimed ? size : Math.min(size, this.size));
  }

  private wantedSize(backlogs: readonly number[]): number {
    const { size, roundTrip, sample } = this;
    const now = performance.now();
    sample.hasReaderWaited ||= backlogs.length < Math.max(1, this.streams.size);
    if (this.unanswered > 0 || now - sample.at < Math.min(roundTrip, QUIET_TICK_MS)) return size;
    this.restartSample(backlogs);
    const perRoundTrip = ((this.sample.taken - sample.taken) * roundTrip) / (now - sample.at);
    if (perRoundTrip > size / 32) this.lastNeededAt = now;
    // Node renews a window when half of it is used. So a sender that the window limits sends about half a
    // window in a round trip, and less on a busy machine.
    const isHeldBack = perRoundTrip > size / 6 && roundTrip >= LONG_LINK_MS;
    if (isHeldBack && sample.hasReaderWaited) return Math.min(4 * size, LARGEST_WINDOW);
    return now - this.lastNeededAt > UNUSED_MS ? FIRST_WINDOW : size;
  }

  /**
   * Returns how much memory streams could hold beyond their first window. It counts the streams that are
   * behind now, and one more.
   */
  private exposure(window: number, backlogs: readonly number[]): number {
    const first = this.limits.streamWindow;
    const extra = (held: number): number => Math.max(held, window, first) - first;
    const behind = backlogs.reduce((sum, held) => sum + extra(held), 0);
    return this.heldAfterEnd + Math.max(behind, extra(0)) + extra(0);
  }

  private announce(size: number): void {
    const { session, limits } = this;
    const [askedAt, initialWindowSize] = [performance.now(), this.streamWindowAt(size)];
    this.size = size;
    // The connection window only grows, because it holds no memory.
    if (limits.growsConnectionWindow && 2 * size > this.connectionWindow)
      session.setLocalWindowSize((this.connectionWindow = 2 * size));
    if (this.unanswered++ === 0) this.askedAtByte = this.socket.bytesRead;
    session.settings({ initialWindowSize }, (error) => error || this.onAnswer(askedAt, initialWindowSize));
    this.granted = Math.max(this.granted, initialWindowSize);
  }

  private onAnswer(askedAt: number, window: number): void {
    this.roundTrip = Math.min(this.roundTrip, performance.now() - askedAt);
    this.answers++;
    this.askedAtByte = this.socket.bytesRead;
    if (--this.unanswered === 0) this.granted = window;
    this.restartSample();
  }

  /**
   * Whether the peer ignores a smaller window. A correct peer acknowledges it before it has sent more than a
   * connection window.
   */
  private isPeerStalling(): boolean {
    const isShrinking = this.granted > this.streamWindowAt(this.size);
    return isShrinking && this.socket.bytesRead - this.askedAtByte > this.connectionWindow + 16 * MIB;
  }

  private streamWindowAt(size: number): number {
    return this.limits.growsStreamWindow ? size : this.limits.streamWindow;
  }

  private backlogs(): number[] {
    const backlogs: number[] = [];
    for (const { readableLength } of this.streams) if (readableLength > 0) backlogs.push(readableLength);
    return backlogs;
  }

  private restartSample(backlogs: readonly number[] = this.backlogs()): void {
    const held = backlogs.reduce((sum, bytes) => sum + bytes, this.heldAfterEnd);
    this.sample = { at: performance.now(), taken: this.socket.bytesRead - held, hasReaderWaited: false };
  }
}
