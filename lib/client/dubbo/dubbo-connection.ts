import type { Socket } from 'node:net';
import type { TableEntry } from '../../protocol/dubbo/callback-table';
import * as frames from '../../protocol/dubbo/dubbo-frames';
import { TripleCode } from '../../protocol/triple-code';
import { markProvider, TripleError } from '../../protocol/triple-error';
import { Keepalive } from '../../protocol/keepalive';
import { formatAddress } from '../../protocol/address';
import { startTimer } from '../../support/timers';
import { connectionLost } from '../connection/connection-errors';
import { CLOSE_WAIT_MS, type ConnectionOwner, type PooledConnection } from '../connection/pooled-connection';
import { runCallback } from './callback-call';
import { ClientCallbacks } from './client-callbacks';

/** How long to avoid a provider after its read-only event. Java keeps its port open that long, but drops new calls. */
const SHUTDOWN_WAIT_MS = 10_000;
/** Calls to callbacks that may be running at once. Further ones are refused. */
const MAX_CALLBACK_CALLS = 20_000;

/** One dubbo:// connection, which matches replies to requests by their ids. */
export class DubboConnection implements PooledConnection {
  readonly isReady = true;
  readonly hasCapacity = true;
  hasAnswered = false;
  isRetired = false;
  private readonly writer: frames.DubboFrameWriter;
  /**
   * The calls that await a reply. Each listener is in a box that is emptied afterwards. Otherwise the Map's old hash
   * tables would keep whole calls in memory until a full garbage collection.
   */
  private readonly pending = new Map<number, { onReply?: frames.ReplyListener }>();
  private nextId = 1;
  private readonly keepalive: Keepalive;
  private timer?: NodeJS.Timeout;
  private isProbed = false;
  private probeTimer?: NodeJS.Timeout;
  private failure?: Error;
  /** Why it was retired. Its callbacks end with this reason. */
  private retiredBecause?: string;
  private liveCallbacks?: ClientCallbacks;
  private callbackCalls = 0;

  constructor(
    private readonly owner: ConnectionOwner,
    private readonly socket: Socket,
  ) {
    const { limits, events } = owner.settings;
    const reader = new frames.DubboFrameReader(limits.maxMessageBytes, (header, body) =>
      this.onFrame(header, body),
    );
    this.writer = new frames.DubboFrameWriter(socket);
    socket.on('data', (chunk: Buffer) => {
      try {
        reader.push(chunk);
      } catch (error) {
        socket.destroy(error as Error);
      }
    });
    socket.on('error', (error) => (this.failure ??= error)).on('close', () => this.onClosed());
    const subject = {
      socket,
      pingName: 'heartbeat',
      ping: () => this.sendHeartbeat(),
      onDead: (error: Error) => socket.destroy(error),
    };
    this.keepalive = new Keepalive(subject, limits.keepaliveInterval, limits.keepaliveTimeout);
    events.opened(socket.unref());
  }

  get activeCalls(): number {
    return this.pending.size;
  }

  get unsentBytes(): number {
    return this.writer.unsentBytes;
  }

  get callbacks(): ClientCallbacks {
    return (this.liveCallbacks ??= new ClientCallbacks(this.owner.settings.logger, () =>
      this.holdProcessIfUsed(),
    ));
  }

  hasCallback(callback: TableEntry): boolean {
    return this.liveCallbacks?.table.find(callback) !== undefined;
  }

  checkUsable(): boolean {
    return !this.isRetired && !this.socket.readableEnded;
  }

  /** Sends a request. Without `onReply` it is one-way. Returns a function that stops waiting for the reply. */
  request(body: Uint8Array, serialization: number, onReply?: frames.ReplyListener): () => void {
    const id = this.nextId++;
    this.writer.write(
      { flags: frames.REQUEST | serialization | (onReply ? frames.TWO_WAY : 0), status: 0, id: BigInt(id) },
      body,
    );
    if (onReply && this.pending.set(id, { onReply }).size === 1) this.socket.ref();
    else if (!onReply && this.liveCallbacks) this.holdProcessIfUsed();
    return () => void this.take(id);
  }

  probe(): void {
    if (this.isProbed) return;
    this.isProbed = true;
    this.sendHeartbeat();
    const { connectTimeout } = this.owner.settings.limits;
    this.probeTimer = startTimer(
      () => this.socket.destroy(new Error(`no answer within connectTimeout (${connectTimeout} ms)`)),
      connectTimeout,
    );
  }

  retire(because = 'the provider is no longer listed'): void {
    if (this.isRetired) return;
    this.retiredBecause = because;
    this.isRetired = true;
    this.closeIfDone();
    process.nextTick(() => this.owner.onChange(this));
  }

  lossError(): TripleError {
    return connectionLost(this.owner.address, this.hasAnswered || this.nextId > 1, this.failure);
  }

  private take(id: number): frames.ReplyListener | undefined {
    const box = this.pending.get(id);
    if (!box) return undefined;
    const listener = box.onReply;
    box.onReply = undefined;
    this.pending.delete(id);
    if (this.pending.size > 0) return listener;
    if (this.isRetired) this.closeIfDone();
    else this.holdProcessIfUsed();
    return listener;
  }

  /** A live callback keeps the process running, as an open stream does. */
  private holdProcessIfUsed(): void {
    if (this.pending.size > 0 || this.liveCallbacks?.table.size) this.socket.ref();
    else if (!this.isRetired) this.socket.unref();
  }

  private sendHeartbeat(): boolean {
    if (!this.socket.writable) return false;
    this.writer.write(...frames.HEARTBEAT);
    return true;
  }

  private onFrame(header: frames.DubboHeader, body: Buffer | TripleError): void {
    const { flags, id } = header;
    if (!this.hasAnswered) this.onFirstAnswer();
    if (!(flags & (frames.REQUEST | frames.EVENT))) return this.take(Number(id))?.(header, body);
    if (!(flags & frames.REQUEST)) return;
    if (!(flags & frames.EVENT)) return void this.answerCallback(header, body);
    if (frames.isReadOnlyEvent(flags, body)) {
      this.retire('the provider is shutting down');
      this.owner.onLeaving(SHUTDOWN_WAIT_MS);
    } else if (flags & frames.TWO_WAY && !this.socket.writableNeedDrain) {
      this.writer.write(...frames.heartbeatReply(header));
    }
  }

  private async answerCallback(
    { flags, id }: frames.DubboHeader,
    request: Buffer | TripleError,
  ): Promise<void> {
    const { settings } = this.owner;
    const admitted =
      this.callbackCalls++ < MAX_CALLBACK_CALLS
        ? request
        : new TripleError(
            TripleCode.RESOURCE_EXHAUSTED,
            `${MAX_CALLBACK_CALLS} calls to callbacks are still running`,
          );
    const { serialization, status, body } = await runCallback(
      flags,
      admitted,
      this.liveCallbacks?.table,
      settings,
    );
    this.callbackCalls--;
    if (!(flags & frames.TWO_WAY)) return;
    const { maxBufferedBytes } = settings.limits;
    if (this.unsentBytes <= maxBufferedBytes) this.writer.write({ flags: serialization, status, id }, body);
    else this.socket.destroy(new Error(`its unread replies exceed maxBufferedBytes (${maxBufferedBytes})`));
  }

  private onFirstAnswer(): void {
    this.hasAnswered = true;
    clearTimeout(this.probeTimer);
    // Tell the pool after this frame has been handled, because the frame may announce the provider's shutdown.
    process.nextTick(() => this.owner.onChange(this));
  }

  private closeIfDone(): void {
    if (this.pending.size > 0) return;
    this.writer.flush();
    this.socket.ref().end();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.socket.destroy(), CLOSE_WAIT_MS);
  }

  private onClosed(): void {
    clearTimeout(this.timer);
    clearTimeout(this.probeTimer);
    this.keepalive.stop();
    this.isRetired = true;
    const listeners = [...this.pending.values()].map(({ onReply }) => onReply!);
    this.pending.clear();
    this.owner.settings.events.closed(this.socket);
    this.owner.onClosed(this);
    for (const listener of listeners) listener(undefined, this.lossError());
    if (!this.liveCallbacks) return;
    const error = connectionLost(this.owner.address, true, this.retiredBecause ?? this.failure);
    markProvider(error, formatAddress(this.owner.address));
    this.liveCallbacks.endAll(error);
  }
}
