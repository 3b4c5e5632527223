import { noop } from 'rxjs';
import type { ClientSettings } from '../client/client-options';
import { createEndpoint } from '../client/create-endpoint';
import type { Endpoint, EndpointAddress } from '../client/invocation';
import { formatAddress } from '../protocol/address';
import { providerChanged } from './cluster-events';
import type { TripleProvider } from './provider';

/**
 * How long a handshake may take before calls prefer another provider. RFC 8305 (Happy Eyeballs) uses the same delay.
 */
export const HANDSHAKE_WAIT_MS = 250;
/** How long an average response time stays valid. Dubbo Java resets its averages at the same interval. */
const RESPONSE_TIME_TTL_MS = 30_000;

/** One address with its connections and its load, shared by every service that is offered there. */
export class Subchannel {
  /** The address that interceptors see. It leaves out the provider's parameters, which may hold secrets. */
  readonly address: EndpointAddress;
  /** As `host:port`. */
  readonly name: string;
  readonly endpoint: Endpoint;
  activeCalls = 0;
  private averageMs = 0;
  private measuredAt = 0;
  private connecting?: Promise<void>;
  private isReportedDown = false;

  constructor(
    readonly key: string,
    provider: TripleProvider,
    private readonly settings: ClientSettings,
    private readonly isQuiet: boolean,
  ) {
    const { host, port, socketPath, protocol = 'tri' } = provider;
    this.address = { host, port, protocol, socketPath };
    this.name = formatAddress(provider);
    this.endpoint = createEndpoint(provider, settings);
  }

  /** A moving average, in ms. It is forgotten after a while, or a provider that was slow once would never be tried again. */
  get responseTime(): number {
    return Date.now() - this.measuredAt > RESPONSE_TIME_TTL_MS ? 0 : this.averageMs;
  }

  addResponseTime(ms: number): void {
    const { responseTime } = this;
    this.averageMs = responseTime + (ms - responseTime) / 5;
    this.measuredAt = Date.now();
  }

  /** Returns whether a call can expect a connection at once. If not, it starts connecting in the background. */
  checkReachable(): boolean {
    const { status } = this.endpoint;
    const { state } = status;
    if (state === 'ready' || state === 'idle') return true;
    if (state === 'connecting' && Date.now() - status.dialledAt < HANDSHAKE_WAIT_MS) return true;
    if (state !== 'leaving') this.connectInBackground();
    return false;
  }

  connect(): Promise<void> {
    return (this.connecting ??= this.endpoint.connect().finally(() => {
      this.connecting = undefined;
      this.reportChange(true);
    }));
  }

  connectInBackground(): void {
    if (!this.connecting) this.connect().catch(noop);
  }

  /** Publishes `providerChanged` if the provider has gone down or come back since the last report. */
  reportChange(hasFailed: boolean): void {
    if (this.isQuiet || (!hasFailed && !this.isReportedDown)) return;
    const { state, failure } = this.endpoint.status;
    if (this.isReportedDown ? state !== 'ready' : state !== 'down' || !failure) return;
    this.isReportedDown = !this.isReportedDown;
    providerChanged.publish(
      this.isReportedDown
        ? { provider: this.name, change: 'down', reason: failure!.message }
        : { provider: this.name, change: 'up' },
      this.settings.logger,
    );
  }
}
