import {
  type ClientHttp2Session,
  type ClientHttp2Stream,
  connect,
  constants,
  type OutgoingHttpHeaders,
} from 'node:http2';
import type { Socket } from 'node:net';
import { addAbortSignal } from 'node:stream';
import { noop } from 'rxjs';
import { forgetListeners } from '../../protocol/http/closed-stream';
import { fastHeaders } from '../../protocol/http/raw-headers';
import { WindowTuner } from '../../protocol/http/window-tuner';
import { Keepalive, ping } from '../../protocol/keepalive';
import { http2SessionOptions } from '../../protocol/transport-options';
import type { TripleError } from '../../protocol/triple-error';
import { DeadlockGuard } from './deadlock-guard';
import { connectionLost } from '../connection/connection-errors';
import { authorityOf, isSecure } from '../connection/dial';
import { CLOSE_WAIT_MS, type ConnectionOwner, type PooledConnection } from '../connection/pooled-connection';
import { ResetBudget } from './reset-budget';

const LAST_SAFE_STREAM_ID = 2 ** 31 - 4;
const RESET_RETRY_MS = 100;
const ABORTED = AbortSignal.abort();
/** grpc-go and grpc-java servers allow one ping in five minutes, and close the connection at the third that is early. */
const DEFAULT_PING_SPACING_MS = 310_000;
/** The GOAWAY reasons which mean that the server only wants a new connection, and is not shutting down. */
const RECONNECT_REASONS = ['max_age', 'max_idle'];
/**
 * How long to avoid a provider after any other GOAWAY. That may be a shutdown, or only a proxy replacing its
 * connections. A Java consumer waits as long before it reconnects.
 */
const LEAVING_MS = 1000;

/** One HTTP/2 session to a provider, from its handshake until its last stream is done. */
export class Http2Connection implements PooledConnection {
  static readonly ALPNProtocols = ['h2', 'http/1.1'];
  readonly session: ClientHttp2Session;
  readonly windows: WindowTuner;
  /** The peer's SETTINGS have arrived. */
  isReady = false;
  isRetired = false;
  activeCalls = 0;
  private readonly authority: string;
  private readonly resets = new ResetBudget();
  private readonly unsentResets = new Set<ClientHttp2Stream>();
  private readonly deadlockGuard: DeadlockGuard;
  private keepalive?: Keepalive;
  private timer?: NodeJS.Timeout;
  private streamLimit = 0;
  private idleSince = Date.now();
  private goaway?: { code: number; lastStreamId: number };
  private failure?: Error;

  constructor(
    private readonly owner: ConnectionOwner,
    private readonly socket: Socket,
  ) {
    const { address, settings } = owner;
    this.authority = authorityOf(address, settings);
    this.deadlockGuard = new DeadlockGuard(socket, () => this.activeCalls > 0);
    const origin = `${isSecure(address, settings) ? 'https' : 'http'}://${this.authority}`;
    const session = (this.session = connect(origin, {
      ...http2SessionOptions(settings.limits),
      createConnection: () => socket,
    }));
    this.windows = new WindowTuner(session, socket, settings.limits);
    // A TLS alert, as for a missing client certificate, does not close the socket by itself.
    socket.on('error', (error) => this.destroy(error));
    socket.on('finish', () => this.destroySoon());
    socket.on('close', () => this.onClosed());
    session.on('error', (error) => (this.failure ??= error));
    session.on('remoteSettings', ({ maxConcurrentStreams = Infinity }) =>
      this.onSettings(maxConcurrentStreams),
    );
    session.on('goaway', (code, lastStreamId, data) => this.onGoaway(code, lastStreamId, data));
  }

  get hasAnswered(): boolean {
    return this.isReady;
  }

  get isLost(): boolean {
    return this.session.destroyed || this.socket.destroyed || this.socket.readableEnded;
  }

  /** Retires the connection if it has ended, or has been idle for so long that the network may have forgotten it. */
  checkUsable(): boolean {
    if (!this.isReady) return !this.isRetired;
    const isStale =
      this.activeCalls === 0 && Date.now() - this.idleSince > this.owner.settings.limits.keepaliveInterval;
    if (isStale || this.session.closed || this.session.destroyed) this.retire();
    return !this.isRetired;
  }

  get hasCapacity(): boolean {
    return this.isReady && this.activeCalls < this.streamLimit;
  }

  /** @throws for headers that HTTP/2 cannot carry. */
  request(headers: OutgoingHttpHeaders, onClose: () => void): ClientHttp2Stream {
    const { pathPrefix } = this.owner.address;
    if (pathPrefix) headers[':path'] = pathPrefix + headers[':path'];
    headers[':authority'] = this.authority;
    const stream = this.session.request(fastHeaders(headers));
    // An idle client does not keep the process alive.
    if (this.activeCalls++ === 0) this.socket.ref();
    this.deadlockGuard.watch();
    this.windows.add(stream);
    stream.on('error', noop).on('close', () => {
      forgetListeners(stream);
      this.windows.delete(stream);
      this.onStreamClosed();
      onClose();
    });
    if ((stream.id ?? 0) >= LAST_SAFE_STREAM_ID) this.retire();
    return stream;
  }

  /** Cancels a stream. If the server's limit on resets is used up, the stream is paused and reset later. */
  reset(stream: ClientHttp2Stream): void {
    if (stream.closed || stream.destroyed) return void stream.destroy();
    if (this.resets.trySpend()) {
      // `close(CANCEL)` would send END_STREAM first, and make a cut-off request look complete.
      addAbortSignal(ABORTED, stream);
    } else {
      this.unsentResets.add(stream.pause().on('close', () => this.unsentResets.delete(stream)));
      if (this.unsentResets.size === 1) this.sendResetsLater();
    }
    if (this.resets.isLow) this.retire();
    this.closeIfDone();
  }

  wasRefused(stream: ClientHttp2Stream): boolean {
    if ((stream.id ?? 0) > (this.goaway?.lastStreamId ?? Infinity)) return true;
    // Ignore a code that came from a GOAWAY. Node gives that to every stream, even those that the server has begun.
    return stream.rstCode === constants.NGHTTP2_REFUSED_STREAM && stream.rstCode !== this.goaway?.code;
  }

  lossError(): TripleError {
    return connectionLost(this.owner.address, this.isReady, this.failure);
  }

  retire(): void {
    if (this.isRetired) return;
    this.isRetired = true;
    this.closeIfDone();
    process.nextTick(() => this.owner.onChange(this));
  }

  private onStreamClosed(): void {
    const wasFull = this.activeCalls-- >= this.streamLimit;
    if (this.activeCalls === 0) {
      this.idleSince = Date.now();
      if (!this.isRetired) this.socket.unref();
    }
    if (this.isRetired) process.nextTick(() => this.closeIfDone());
    else if (wasFull) this.owner.onChange(this);
  }

  private onSettings(streamLimit: number): void {
    const { session, socket, owner } = this;
    if (session.destroyed) return;
    this.streamLimit = streamLimit;
    if (!this.isReady) {
      const { options, limits, events } = owner.settings;
      this.isReady = true;
      this.idleSince = Date.now();
      const subject = {
        socket,
        pingName: 'ping',
        // gRPC servers count pings on a connection without calls as abuse.
        ping: (onAnswer: () => void) => this.activeCalls > 0 && ping(session, onAnswer),
        onDead: (error: Error) => this.destroy(error),
      };
      const spacing = options.keepaliveInterval === undefined ? DEFAULT_PING_SPACING_MS : 0;
      this.keepalive = new Keepalive(subject, owner.keepaliveInterval, limits.keepaliveTimeout, spacing);
      socket.unref();
      events.opened(session);
    }
    owner.onChange(this);
  }

  private onGoaway(code: number, lastStreamId: number, data?: Buffer): void {
    this.goaway = { code, lastStreamId };
    const reason = data?.toString('latin1', 0, 100).replace(/[^\x20-\x7e]/g, '?') ?? '';
    if (code !== constants.NGHTTP2_NO_ERROR)
      this.failure ??= new Error(`GOAWAY with error code ${code} ${reason}`.trim());
    if (code === constants.NGHTTP2_ENHANCE_YOUR_CALM && reason === 'too_many_pings')
      this.owner.keepaliveInterval *= 2;
    // If we retired the connection, this is only the peer's answer to our own GOAWAY.
    const isLeaving =
      !this.isRetired && code === constants.NGHTTP2_NO_ERROR && !RECONNECT_REASONS.includes(reason);
    this.retire();
    if (isLeaving) this.owner.onLeaving(LEAVING_MS);
  }

  private sendResetsLater(): void {
    setTimeout(() => {
      for (const stream of this.unsentResets) {
        if (!this.resets.trySpend()) return this.sendResetsLater();
        addAbortSignal(ABORTED, stream);
      }
    }, RESET_RETRY_MS).unref();
  }

  private closeIfDone(): void {
    if (!this.isRetired || this.activeCalls > this.unsentResets.size) return;
    // Destroying the socket cancels all remaining streams without using up resets.
    if (this.activeCalls > 0 || !this.isReady) return this.destroy();
    this.session.close();
    this.destroySoon();
  }

  private destroy(error?: Error): void {
    this.failure ??= error;
    this.socket.destroy();
  }

  private destroySoon(): void {
    if (this.socket.destroyed) return;
    clearTimeout(this.timer);
    this.socket.ref();
    this.timer = setTimeout(() => this.destroy(), CLOSE_WAIT_MS);
  }

  private onClosed(): void {
    clearTimeout(this.timer);
    this.keepalive?.stop();
    this.isRetired = true;
    this.session.destroy();
    if (this.isReady) this.owner.settings.events.closed(this.session);
    this.owner.onClosed(this);
  }
}
