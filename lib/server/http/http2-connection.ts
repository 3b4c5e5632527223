import {
  constants,
  type IncomingHttpHeaders,
  performServerHandshake,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import type { Socket } from 'node:net';
import { noop } from 'rxjs';
import { startTimer } from '../../support/timers';
import { WindowTuner } from '../../protocol/http/window-tuner';
import { Keepalive, ping } from '../../protocol/keepalive';
import { http2SessionOptions } from '../../protocol/transport-options';
import type { ServedConnection } from '../extension';
import type { TriplePeer } from '../connection/peer';
import type { ServerSettings } from '../server-options';
import { type HttpRequest, LINGER_MS } from './http-request';
import { Http2Request } from './http2-request';

const MAX_STREAM_ID = 2 ** 31 - 1;

/** One accepted HTTP/2 connection, with its handshake, idle and keepalive timers. */
export class Http2Connection implements ServedConnection {
  private readonly session: ServerHttp2Session;
  private readonly windows: WindowTuner;
  private openStreams = 0;
  private idleSince = Date.now();
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly socket: Socket,
    peer: TriplePeer,
    private readonly limits: ServerSettings['limits'],
    serve: (request: HttpRequest) => void,
  ) {
    const options = http2SessionOptions(limits);
    const { streamResetBurst, streamResetRate, maxConcurrentStreams, handshakeTimeout } = limits;
    const session = (this.session = performServerHandshake(socket, {
      ...options,
      ...{ streamResetBurst, streamResetRate },
      settings: { ...options.settings, maxConcurrentStreams: Math.min(maxConcurrentStreams, MAX_STREAM_ID) },
    }));
    this.timer = startTimer(() => socket.destroy(), handshakeTimeout);
    session.on('error', noop);
    this.windows = new WindowTuner(session, socket, limits);
    session.once('remoteSettings', () => this.watchIdleness());
    socket.on('close', () => clearTimeout(this.timer));
    if (limits.keepaliveInterval < Infinity) this.keepAlive();
    // Node only half-closes, and would keep the socket for as long as the peer does.
    socket.on('finish', () => setTimeout(() => socket.destroy(), LINGER_MS).unref());
    session.on(
      'stream',
      (stream: ServerHttp2Stream, headers: IncomingHttpHeaders, _flags: number, raw?: string[]) => {
        this.openStreams++;
        this.windows.add(stream);
        serve(new Http2Request(stream, headers, raw ?? [], peer, () => this.onStreamClosed(stream)));
      },
    );
  }

  /** Sends GOAWAY. It names the last stream that we accepted, so the caller knows which calls to send elsewhere. */
  drain(): void {
    this.session.close();
  }

  /** Drains with one of gRPC's GOAWAY reasons, which tell the caller that the server is not shutting down. */
  expire(reason: 'max_age' | 'max_idle' = 'max_age'): void {
    if (this.session.closed || this.session.destroyed) return;
    this.session.goaway(constants.NGHTTP2_NO_ERROR, 0, Buffer.from(reason));
    this.drain();
  }

  private onStreamClosed(stream: ServerHttp2Stream): void {
    this.windows.delete(stream);
    if (--this.openStreams === 0) this.idleSince = Date.now();
  }

  private keepAlive(): void {
    const { session, socket, limits } = this;
    const subject = {
      socket,
      pingName: 'ping',
      ping: (onAnswer: () => void) => ping(session, onAnswer),
      onDead: () => socket.destroy(),
    };
    const keepalive = new Keepalive(subject, limits.keepaliveInterval, limits.keepaliveTimeout);
    socket.on('close', () => keepalive.stop());
  }

  private watchIdleness(): void {
    if (this.socket.destroyed) return;
    clearTimeout(this.timer);
    const remaining = this.limits.idleTimeout - (this.openStreams > 0 ? 0 : Date.now() - this.idleSince);
    if (remaining <= 0) this.expire('max_idle');
    else this.timer = startTimer(() => this.watchIdleness(), remaining);
  }
}
