import { once } from 'node:events';
import { Agent, type ClientRequest, request as httpRequest } from 'node:http';
import { Agent as TlsAgent, request as httpsRequest } from 'node:https';
import { headerHardLimit } from '../../protocol/transport-options';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError } from '../../protocol/triple-error';
import type { ClientSettings } from '../client-options';
import { connectionLost, dial, startConnectTimer, tlsOptionsFor } from '../connection/dial';
import type { Attempt, AttemptListener, Endpoint, EndpointAddress, Invocation, Outcome } from '../invocation';
import { PlainMessage } from './plain-message';

const MAX_SOCKETS = 256;
const CANCELLED = new Error('Cancelled');
/** Below the 5 s after which Node's own servers close an idle socket, so that a call does not race the close. */
const IDLE_SOCKET_MS = 4000;

/** The plain form over HTTP/1.1, on Node's own pool of sockets. */
export class PlainHttp1Channel implements Endpoint {
  isReachable = true;
  private readonly agent: Agent;
  private readonly connectEvent: 'connect' | 'secureConnect';
  private readonly running = new Set<ClientRequest>();
  private isAnnounced = false;

  constructor(
    private readonly address: EndpointAddress,
    private readonly settings: ClientSettings,
  ) {
    const tls = tlsOptionsFor(address, settings);
    const pooling = { keepAlive: true, noDelay: true, maxSockets: MAX_SOCKETS, timeout: IDLE_SOCKET_MS };
    this.agent = tls ? new TlsAgent({ ...tls, ...pooling }) : new Agent(pooling);
    this.connectEvent = tls ? 'secureConnect' : 'connect';
  }

  invoke(invocation: Invocation, listener: AttemptListener): Attempt {
    const message = new PlainMessage(invocation, this.settings);
    let request: ClientRequest | undefined;
    let hasEnded = false;
    const end = (outcome?: Outcome): void => {
      if (hasEnded) return;
      hasEnded = true;
      // Only a response that was read whole leaves its socket fit for reuse.
      if (!outcome?.readTrailers) request?.destroy(CANCELLED);
      if (outcome) listener.onEnd(outcome);
    };
    message.prepare(
      () => {
        try {
          if (!hasEnded) request = this.send(invocation, message, listener, end);
        } catch (error) {
          end({ error: asTripleError(error, TripleCode.INVALID_ARGUMENT, 'Invalid metadata') });
        }
      },
      (error) => end({ error }),
    );
    return { cancel: () => end() };
  }

  async connect(): Promise<void> {
    const socket = dial(this.address, this.settings);
    const timer = startConnectTimer(this.settings, (error) => socket.destroy(error));
    try {
      await once(socket, this.connectEvent);
      this.onConnected();
    } catch (error) {
      throw this.onUnreachable(error).error;
    } finally {
      clearTimeout(timer);
      socket.destroy();
    }
  }

  async close(): Promise<void> {
    await Promise.all(
      [...this.running].map((request) => new Promise((resolve) => request.on('close', resolve))),
    );
    this.agent.destroy();
    this.withdrawAnnouncement();
  }

  private send(
    invocation: Invocation,
    message: PlainMessage,
    listener: AttemptListener,
    end: (outcome: Outcome) => void,
  ): ClientRequest {
    const { agent, address, settings } = this;
    const options = {
      agent,
      host: address.host,
      port: address.port,
      method: 'POST',
      path: invocation.method.path,
    };
    const send = agent instanceof TlsAgent ? httpsRequest : httpRequest;
    const request = send({
      ...options,
      headers: message.headers(),
      maxHeaderSize: headerHardLimit(settings.limits),
    });
    let isConnected = false;
    const onError = (error: Error): void =>
      end(isConnected ? { error: connectionLost(address, true, error) } : this.onUnreachable(error));
    this.running.add(request);
    request.on('close', () => this.running.delete(request));
    request.on('error', (error) => error === CANCELLED || onError(error));
    request.on('socket', (socket) => {
      isConnected = !socket.connecting;
      if (isConnected) return;
      const timer = startConnectTimer(settings, (error) => request.destroy(error));
      request.on('close', () => clearTimeout(timer));
      socket.once(this.connectEvent, () => {
        clearTimeout(timer);
        isConnected = true;
        this.onConnected();
      });
    });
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
    this.isReachable = true;
    if (!this.isAnnounced) this.settings.events.opened(this.agent);
    this.isAnnounced = true;
  }

  private onUnreachable(cause: unknown): Outcome {
    const error = connectionLost(this.address, false, cause);
    this.isReachable = false;
    this.withdrawAnnouncement();
    this.settings.events.failed(error);
    return { error, isUnprocessed: true };
  }

  private withdrawAnnouncement(): void {
    if (this.isAnnounced) this.settings.events.closed(this.agent);
    this.isAnnounced = false;
  }
}
