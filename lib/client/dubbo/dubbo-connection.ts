import type { Socket } from 'node:net';
import * as frames from '../../protocol/dubbo/dubbo-frames';
import type { TripleError } from '../../protocol/triple-error';
import { Keepalive } from '../../protocol/keepalive';
import { startTimer } from '../../support/timers';
import { connectionLost } from '../connection/connection-errors';
import { CLOSE_WAIT_MS, type ConnectionOwner, type PooledConnection } from '../connection/pooled-connection';

/** Java keeps its port open for up to this long after the read-only event, and drops the calls that still come. */
const SHUTDOWN_WAIT_MS = 10_000;

export type ReplyListener = (header: frames.DubboHeader | undefined, body: Buffer | TripleError) => void;

/** One dubbo:// connection, which matches replies to requests by their ids. */
export class DubboConnection implements PooledConnection {
  readonly isReady = true;
  readonly hasCapacity = true;
  hasAnswered = false;
  isRetired = false;
  private readonly writer: frames.DubboFrameWriter;
  /** Each box is emptied when it is taken, as the Map's outgrown tables would keep the whole call in memory. */
  private readonly pending = new Map<number, { onReply?: ReplyListener }>();
  private nextId = 1;
  private readonly keepalive: Keepalive;
  private timer?: NodeJS.Timeout;
  private isProbed = false;
  private probeTimer?: NodeJS.Timeout;
  private failure?: Error;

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

  checkUsable(): boolean {
    return !this.isRetired && !this.socket.readableEnded;
  }

  /** Without a listener the call is one-way. Returns a function after which a late reply is dropped. */
  request(body: Uint8Array, serialization: number, onReply?: ReplyListener): () => void {
    const id = this.nextId++;
    this.writer.write(
      { flags: frames.REQUEST | serialization | (onReply ? frames.TWO_WAY : 0), status: 0, id: BigInt(id) },
      body,
    );
    if (onReply && this.pending.set(id, { onReply }).size === 1) this.socket.ref();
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

  retire(): void {
    if (this.isRetired) return;
    this.isRetired = true;
    this.closeIfDone();
    process.nextTick(() => this.owner.onChange(this));
  }

  lossError(): TripleError {
    return connectionLost(this.owner.address, this.hasAnswered || this.nextId > 1, this.failure);
  }

  private take(id: number): ReplyListener | undefined {
    const box = this.pending.get(id);
    if (!box) return undefined;
    const listener = box.onReply;
    box.onReply = undefined;
    this.pending.delete(id);
    if (this.pending.size > 0) return listener;
    if (this.isRetired) this.closeIfDone();
    else this.socket.unref();
    return listener;
  }

  private sendHeartbeat(): boolean {
    if (!this.socket.writable) return false;
    const flags = frames.REQUEST | frames.TWO_WAY | frames.EVENT | frames.HESSIAN;
    this.writer.write({ flags, status: 0, id: 0n }, frames.HEARTBEAT_BODY);
    return true;
  }

  private onFrame(header: frames.DubboHeader, body: Buffer | TripleError): void {
    const { flags, id } = header;
    if (!this.hasAnswered) this.onFirstAnswer();
    if (!(flags & (frames.REQUEST | frames.EVENT))) return this.take(Number(id))?.(header, body);
    if (!(flags & frames.REQUEST) || !(flags & frames.EVENT)) return;
    if (frames.isReadOnlyEvent(flags, body)) {
      this.retire();
      this.owner.onLeaving(SHUTDOWN_WAIT_MS);
    } else if (flags & frames.TWO_WAY && !this.socket.writableNeedDrain) {
      this.writer.write(...frames.heartbeatReply(header));
    }
  }

  private onFirstAnswer(): void {
    this.hasAnswered = true;
    clearTimeout(this.probeTimer);
    // After the frame has been handled, as it may say that the provider is leaving.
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
  }
}
