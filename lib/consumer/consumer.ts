import { Observable, type Subscriber } from 'rxjs';
import type { CallParent } from '../client/call-options';
import { type CallEnvironment, type CallRequest, ClientCall, closeEnvironment } from '../client/client-call';
import {
  type CallingOptions,
  type ClientSettings,
  type ConnectionEvents,
  resolveClientSettings,
} from '../client/client-options';
import { Cluster } from '../cluster/cluster';
import type { ClusterOptions } from '../cluster/cluster-options';
import { Policies } from '../cluster/policy';
import { recover } from '../cluster/recovery';
import { Discovery } from '../registry/discovery';
import type { DiscoveryOptions } from '../registry/registry-options';
import type { TransportLogger } from '../support/logger';
import { within } from '../support/timers';
import { clientTelemetry } from '../telemetry/rpc-telemetry';

type ConsumerOptions = CallingOptions & ClusterOptions & DiscoveryOptions & { telemetry?: boolean };

/** A client without Nest: it joins discovery, the cluster and the call pipeline, and applies each call's policy. */
export class Consumer {
  private readonly settings: ClientSettings;
  private readonly policies: Policies;
  private environment: CallEnvironment;

  constructor(
    private readonly options: ConsumerOptions,
    events: ConnectionEvents,
    logger: TransportLogger,
  ) {
    const interceptors = [...(options.telemetry ? [clientTelemetry()] : []), ...(options.interceptors ?? [])];
    this.policies = new Policies(options);
    this.settings = resolveClientSettings({ ...options, interceptors }, events, logger);
    this.environment = this.createEnvironment();
  }

  start(call: CallRequest, subscriber: Subscriber<unknown>, parent?: CallParent): void {
    const policy = this.policies.of(call.method.service, call.options);
    const start = (reader: Subscriber<unknown>): void =>
      new ClientCall(this.environment, call, reader).start(parent);
    if (!policy.fallback && policy.cluster !== 'failsafe') start(subscriber);
    else recover(new Observable(start), call, policy, this.settings.logger).subscribe(subscriber);
  }

  connect(): Promise<void> {
    return this.environment.channel.connect();
  }

  /** Waits up to `gracePeriod` for running calls, ends the rest, and disconnects. A later call connects again. */
  async close(): Promise<void> {
    const { environment } = this;
    this.environment = this.createEnvironment();
    const finished = [...environment.running].map((call) => call.whenDone());
    await within(this.settings.limits.gracePeriod, Promise.all(finished));
    await closeEnvironment(environment);
  }

  private createEnvironment(): CallEnvironment {
    const { options, settings } = this;
    const discovery = options.registry ? new Discovery(options, settings.logger) : undefined;
    const channel = new Cluster(
      { ...options, resolver: options.resolver ?? discovery },
      this.policies,
      settings,
    );
    return { settings, channel, running: new Set() };
  }
}
