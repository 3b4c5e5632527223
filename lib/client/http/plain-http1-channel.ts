import { type ClientRequest, request as httpRequest } from 'node:http';
import { headerHardLimit } from '../../protocol/transport-options';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError, type TripleError } from '../../protocol/triple-error';
import type { ClientSettings } from '../client-options';
import { connectionLost } from '../connection/connection-errors';
import { authorityOf } from '../connection/dial';
import type {
  Attempt,
  AttemptListener,
  ConnectionState,
  ConnectionStatus,
  Endpoint,
  EndpointAddress,
  Invocation,
  Outcome,
} from '../invocation';
import { Http1Sockets } from './http1-sockets';
import { PlainMessage } from './plain-message';

const CANCELLED = new Error('Cancelled');

/** Sends unary calls in Triple's plain HTTP form, over HTTP/1.1. */
export class PlainHttp1Channel implements Endpoint, ConnectionStatus {
  failure?: TripleError;
  private readonly sockets: Http1Sockets;
  private readonly authority: string;
  private activeCalls = 0;
  private isReportedOpen = false;
  private onDrained?: () => void;
  private draining?: Promise<void>;

  constructor(
    private readonly address: EndpointAddress,
    private readonly settings: ClientSettings,
  ) {
    this.sockets = new Http1Sockets(address, settings, () => this.onConnected());
    this.authority = authorityOf(address, settings);
  }

  get status(): ConnectionStatus {
    return this;
  }

  /** HTTP/1.1 has no handshake, so a provider that accepts connections counts as ready. */
  get state(): ConnectionState {
    if (this.failure) return 'down';
    if (this.isReportedOpen) return 'ready';
    return this.activeCalls > 0 ? 'connecting' : 'idle';
  }

  get dialledAt(): number {
    return this.sockets.dialledAt;
  }

  invoke(invocation: Invocation, listener: AttemptListener): Attempt {
    const message = new PlainMessage(invocation, this.settings);
    let request: ClientRequest | undefined;
    let hasEnded = false;
    const end = (outcome?: Outcome): void => {
      if (hasEnded) return;
      hasEnded = true;
      this.sockets.withdraw(send);
      // Only a response that was read whole leaves its socket fit for reuse.
      if (!outcome?.readTrailers) request?.destroy(CANCELLED);
      if (--this.activeCalls === 0) this.onDrained?.();
      if (outcome) listener.onEnd(outcome);
    };
    const send = (): void => {
      try {
        request = this.send(invocation, message, listener, end).on('close', () => this.sockets.release());
      } catch (error) {
        this.sockets.release();
        end({ error: asTripleError(error, TripleCode.INVALID_ARGUMENT, 'Invalid metadata') });
      }
    };
    this.activeCalls++;
    message.prepare(
      () => {
        try {
          if (!hasEnded) this.sockets.acquire(send);
        } catch (error) {
          end({ error: error as TripleError, isUnprocessed: true });
        }
      },
      (error) => end({ error }),
    );
    return { cancel: () => end() };
  }

  async connect(): Promise<void> {
    try {
      (await this.sockets.dial()).destroy();
    } catch (error) {
      throw this.onUnreachable(error).error;
    }
  }

  async close(): Promise<void> {
    if (this.activeCalls > 0) await (this.draining ??= new Promise((resolve) => (this.onDrained = resolve)));
    this.sockets.destroy();
    this.reportClosed();
  }

  private send(
    invocation: Invocation,
    message: PlainMessage,
    listener: AttemptListener,
    end: (outcome: Outcome) => void,
  ): ClientRequest {
    const { address, settings } = this;
    const request = httpRequest({
      agent: this.sockets.agent,
      method: 'POST',
      path: (address.pathPrefix ?? '') + invocation.method.path,
      headers: { host: this.authority, ...message.headers() },
      maxHeaderSize: headerHardLimit(settings.limits),
    });
    const onError = (error: Error): void =>
      end(request.socket ? { error: connectionLost(address, true, error) } : this.onUnreachable(error));
    request.on('socket', () => listener.onSend?.());
    request.on('error', (error) => error === CANCELLED || onError(error));
    request.on('response', (body) => {
      body.on('error', onError);
      message.read(
        { status: body.statusCode ?? 0, headers: body.headers, rawHeaders: body.rawHeaders, body },
        listener,
        end,
      );
    });
    return request.end(message.body);
  }

  private onConnected(): void {
    this.failure = undefined;
    if (!this.isReportedOpen) this.settings.events.opened(this.sockets.agent);
    this.isReportedOpen = true;
  }

  private onUnreachable(cause: unknown): Outcome {
    const error = connectionLost(this.address, false, cause);
    this.failure = error;
    this.reportClosed();
    this.settings.events.failed(error);
    return { error, isUnprocessed: true };
  }

  private reportClosed(): void {
    if (this.isReportedOpen) this.settings.events.closed(this.sockets.agent);
    this.isReportedOpen = false;
  }
}
