import type { ClientSettings } from './client-options';
import { ConnectionPool } from './connection/connection-pool';
import { Http2Connection } from './http/http2-connection';
import type { Attempt, AttemptListener, Endpoint, EndpointAddress, Invocation } from './invocation';
import { GrpcAttempt } from './grpc/grpc-attempt';
import { PlainHttp1Channel } from './http/plain-http1-channel';
import { PlainHttp2Attempt } from './http/plain-http2-attempt';

/** One Triple provider. It picks the wire form for each call. */
export class TripleEndpoint implements Endpoint {
  private readonly pool: ConnectionPool<Http2Connection>;
  /** Set once the plain form is known to need HTTP/1.1. */
  private http1?: PlainHttp1Channel;

  constructor(
    private readonly address: EndpointAddress,
    private readonly settings: ClientSettings,
  ) {
    const { protocol, httpVersion } = settings.options;
    this.pool = new ConnectionPool(address, settings, Http2Connection);
    if (protocol === 'http' && httpVersion === '1.1') this.http1 = new PlainHttp1Channel(address, settings);
  }

  get isReachable(): boolean {
    return (this.http1 ?? this.pool).isReachable;
  }

  get isLeaving(): boolean {
    return this.pool.isLeaving;
  }

  invoke(invocation: Invocation, listener: AttemptListener): Attempt {
    const { requestStream, responseStream } = invocation.method.schema;
    if (this.settings.options.protocol !== 'http' || requestStream || responseStream) {
      return new GrpcAttempt(this.pool, invocation, listener).start();
    }
    return this.http1 ? this.http1.invoke(invocation, listener) : this.invokePlain(invocation, listener);
  }

  async connect(): Promise<void> {
    if (this.http1) return this.http1.connect();
    try {
      await this.pool.connect();
    } catch (error) {
      const http1 = this.fallBack();
      if (!http1) throw error;
      await http1.connect();
    }
  }

  async close(): Promise<void> {
    await this.pool.close();
    await this.http1?.close();
  }

  private invokePlain(invocation: Invocation, listener: AttemptListener): Attempt {
    let retry: Attempt | undefined;
    const first = new PlainHttp2Attempt(this.pool, invocation, {
      gate: listener.gate,
      onHeaders: (read) => listener.onHeaders(read),
      onMessage: (message) => listener.onMessage(message),
      onEnd: (outcome) => {
        const http1 = outcome.isUnprocessed && this.fallBack();
        if (http1) retry = http1.invoke(invocation, listener);
        else listener.onEnd(outcome);
      },
    }).start();
    return { cancel: () => (retry ?? first).cancel() };
  }

  private fallBack(): PlainHttp1Channel | undefined {
    const { protocol, httpVersion } = this.settings.options;
    if (protocol !== 'http' || httpVersion === '2' || !this.pool.lacksHttp2) return undefined;
    return (this.http1 ??= new PlainHttp1Channel(this.address, this.settings));
  }
}
