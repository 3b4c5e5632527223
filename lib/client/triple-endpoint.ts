import { TripleCode } from '../protocol/triple-code';
import { needsDubbo } from '../schema/java/definition/callback-params';
import type { ClientSettings } from './client-options';
import { ConnectionPool } from './connection/connection-pool';
import { Http2Connection } from './http/http2-connection';
import {
  type Attempt,
  type AttemptListener,
  type ConnectionStatus,
  ENDED_ATTEMPT,
  type Endpoint,
  type EndpointAddress,
  type Invocation,
} from './invocation';
import { GrpcAttempt } from './grpc/grpc-attempt';
import { PlainHttp1Channel } from './http/plain-http1-channel';
import { PlainHttp2Attempt } from './http/plain-http2-attempt';

/** How long a server that did not speak HTTP/2 is called over HTTP/1.1 before HTTP/2 is tried again. */
const HTTP2_RECHECK_MS = 30_000;

/** One Triple provider. It picks the wire form for each call. */
export class TripleEndpoint implements Endpoint {
  private readonly pool: ConnectionPool<Http2Connection>;
  private http1?: PlainHttp1Channel;
  private recheckAt = 0;

  constructor(
    private readonly address: EndpointAddress,
    private readonly settings: ClientSettings,
  ) {
    this.pool = new ConnectionPool(address, settings, Http2Connection);
  }

  get status(): ConnectionStatus {
    return this.http1IfNeeded() ?? this.pool;
  }

  invoke(invocation: Invocation, listener: AttemptListener): Attempt {
    const { requestStream, responseStream, callbacks } = invocation.method.schema;
    if (callbacks) {
      listener.onEnd({ error: needsDubbo(invocation.method.path) });
      return ENDED_ATTEMPT;
    }
    if (this.settings.options.protocol !== 'http' || requestStream || responseStream) {
      return new GrpcAttempt(this.pool, invocation, listener).start();
    }
    const http1 = this.http1IfNeeded();
    return http1 ? this.invokeHttp1(http1, invocation, listener) : this.invokePlain(invocation, listener);
  }

  async connect(): Promise<void> {
    try {
      await (this.http1IfNeeded() ?? this.pool).connect();
    } catch (error) {
      const http1 = this.http1IfNeeded();
      if (!http1 || http1.failure === error) throw error;
      await http1.connect();
    }
  }

  async close(): Promise<void> {
    await this.pool.close();
    await this.http1?.close();
  }

  private invokePlain(invocation: Invocation, listener: AttemptListener): Attempt {
    let retry: Attempt | undefined;
    const first = new PlainHttp2Attempt(
      this.pool,
      invocation,
      withOnEnd(listener, (outcome) => {
        const http1 = outcome.isUnprocessed && this.http1IfNeeded();
        if (http1) retry = this.invokeHttp1(http1, invocation, listener);
        else listener.onEnd(outcome);
      }),
    ).start();
    return { cancel: () => (retry ?? first).cancel() };
  }

  /**
   * Sends a call over HTTP/1.1. HTTP/2 is tried again in the background, because the server may have been replaced, or
   * may only have dropped one connection.
   */
  private invokeHttp1(http1: PlainHttp1Channel, invocation: Invocation, listener: AttemptListener): Attempt {
    if (this.settings.options.httpVersion === '1.1') return http1.invoke(invocation, listener);
    this.recheckAt ||= Date.now() + HTTP2_RECHECK_MS;
    if (Date.now() >= this.recheckAt) this.recheckHttp2();
    return http1.invoke(
      invocation,
      withOnEnd(listener, (outcome) => {
        if (outcome.error?.code === TripleCode.UNAVAILABLE && !outcome.readTrailers) this.recheckHttp2();
        listener.onEnd(outcome);
      }),
    );
  }

  private recheckHttp2(): void {
    if (this.recheckAt === Infinity) return;
    this.recheckAt = Infinity;
    const done = (): void => void (this.recheckAt = Date.now() + HTTP2_RECHECK_MS);
    this.pool.connect().then(done, done);
  }

  private http1IfNeeded(): PlainHttp1Channel | undefined {
    const { protocol, httpVersion } = this.settings.options;
    if (protocol !== 'http' || !(httpVersion ? httpVersion === '1.1' : this.pool.lacksHttp2))
      return undefined;
    return (this.http1 ??= new PlainHttp1Channel(this.address, this.settings));
  }
}

function withOnEnd(listener: AttemptListener, onEnd: AttemptListener['onEnd']): AttemptListener {
  return {
    gate: listener.gate,
    onSend: () => listener.onSend?.(),
    onWait: () => listener.onWait?.(),
    onHeaders: (read) => listener.onHeaders(read),
    onMessage: (message) => listener.onMessage(message),
    onEnd,
  };
}
