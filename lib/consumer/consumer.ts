import { Observable, type Subscriber } from 'rxjs';
import type { CallParent } from '../client/call-options';
import { CallEnvironment, type CallRequest, ClientCall } from '../client/client-call';
import {
  type CallingOptions,
  type ClientSettings,
  type ConnectionEvents,
  resolveClientSettings,
} from '../client/client-options';
import type { RemoteService } from '../client/remote-method';
import { EVERY_SERVICE } from '../cluster/addresses/url-resolver';
import { Cluster } from '../cluster/cluster';
import type { ClusterOptions, ClusterPolicy } from '../cluster/cluster-options';
import { mockAfter } from '../cluster/mocking/fail-mock';
import type { ServiceQuery, TripleResolver } from '../cluster/provider';
import { recover, type Recovery } from '../cluster/recovery';
import { queryFor, queryKey, warnOfParameters } from '../cluster/reference';
import { ClientRules } from '../cluster/routing/client-rules';
import { snapshotOf, type TripleServiceSnapshot } from '../cluster/snapshot';
import { serviceKey } from '../protocol/service-key';
import { TripleCode } from '../protocol/triple-code';
import { asTripleError, TripleError } from '../protocol/triple-error';
import { Discovery } from '../registry/discovery';
import type { DiscoveryOptions } from '../registry/registry-options';
import type { TripleRegistrySnapshot } from '../registry/registry-status';
import { flushSummaries } from '../support/log-summary';
import type { TransportLogger } from '../support/logger';
import { within } from '../support/timers';
import { ClientTelemetry } from '../telemetry/client-telemetry';
import { checkAnyProvider, type ProviderCheck } from './provider-check';

/**
 * The maximum number of services with a stub that we remember. An application may make a stub for each
 * request, with a group from its caller. The oldest are then forgotten.
 */
const MAX_DECLARED = 1000;
/** How long a resolver or a registry gets to close, if `gracePeriod` leaves it less. */
const RESOLVER_CLOSE_MS = 1000;

type ConsumerOptions = CallingOptions & ClusterOptions & DiscoveryOptions & { telemetry?: boolean };

/** The result of `client.inspect()`. It is plain JSON and holds no secrets. */
export interface TripleClientSnapshot {
  /** The state of each registry that the client uses. */
  registries: TripleRegistrySnapshot[];
  /**
   * The services whose providers the client is watching. A service is dropped after 10 to 20 minutes without
   * a call.
   */
  services: TripleServiceSnapshot[];
}

/** The resources of a client. They are created on first use, and released by `close()`. */
interface Resources {
  readonly environment: CallEnvironment;
  readonly cluster: Cluster;
  readonly discovery?: Discovery;
  readonly resolver?: TripleResolver;
  /** Set when `close()` ends the remaining calls. A mock must not answer those calls. */
  isAborted?: boolean;
}

/** A client without Nest: it joins discovery, the cluster and the call pipeline. */
export class Consumer {
  private readonly settings: ClientSettings;
  private readonly telemetry?: ClientTelemetry;
  /** The services that have a stub. */
  private readonly declared = new Map<string, ServiceQuery>();
  private resources?: Resources;
  private closing: Promise<unknown> = Promise.resolve();
  private isListed = true;

  constructor(
    readonly options: ConsumerOptions,
    events: ConnectionEvents,
    logger: TransportLogger,
  ) {
    if (options.telemetry)
      this.telemetry = new ClientTelemetry(options, logger, () => this.inspect().services);
    const interceptors = [
      ...(this.telemetry ? [this.telemetry.interceptor] : []),
      ...(options.interceptors ?? []),
    ];
    this.settings = resolveClientSettings({ ...options, interceptors }, events, logger);
    // Open now, so that a wrong address makes the constructor throw.
    this.open();
  }

  declare(service: RemoteService): void {
    warnOfParameters(service, this.settings.logger);
    const query = queryFor(service);
    this.declared.set(queryKey(query), query);
    if (this.declared.size > MAX_DECLARED) this.declared.delete(this.declared.keys().next().value!);
  }

  /** `own` holds the policy options of the call itself. */
  start(call: CallRequest, subscriber: Subscriber<unknown>, own?: ClusterPolicy, parent?: CallParent): void {
    const resources = this.open();
    const { environment, cluster } = resources;
    const reference = cluster.referenceTo(call.method.service);
    const channel = own ? reference.with(own) : reference;
    const { policy } = channel;
    // Until the service's rules have been read, assume that they may set a mock.
    const mayMock =
      reference.mockMergePlan !== undefined || (!reference.directory.isKnown && cluster.hasRules);
    if (!mayMock && !policy.fallback && policy.cluster !== 'failsafe')
      return new ClientCall(environment, channel, call, subscriber).start(parent);
    const replies = new Observable((reader) =>
      new ClientCall(environment, channel, call, reader).start(parent),
    );
    const mock: Recovery = (error) => (resources.isAborted ? undefined : mockAfter(error, call, reference));
    recover(replies, call, policy, this.settings.logger, mock).subscribe(subscriber);
  }

  async connect(): Promise<void> {
    const { cluster, discovery } = this.open();
    const declared = [...this.declared.values()];
    if (cluster.hasUrls) {
      await cluster.connect(EVERY_SERVICE);
      // Also list the providers of each service, so that `inspect()` shows them.
      return void (await Promise.allSettled(
        declared.map((service) => cluster.directoryOf(service).providers(0)),
      ));
    }
    await discovery?.connect().catch(unreachable);
    const services = declared.length > 0 ? declared : cluster.directories.map(({ service }) => service);
    await Promise.all(services.map((service) => this.whileOpen(cluster).connect(service)));
  }

  /**
   * Resolves when the named service, or each service that has a stub, has a provider that passes the check.
   * Returns undefined if all services have the same providers, because an ordinary call can then check them.
   */
  checkProviders(name: string, timeout: number, check: ProviderCheck): Promise<void> | undefined {
    const { environment, cluster, discovery } = this.open();
    const services = [...this.declared.values()].filter(
      (service) => !name || service.name === name || serviceKey(service) === name,
    );
    if (cluster.hasUrls || (services.length === 0 && !discovery)) return undefined;
    if (services.length === 0 && name) services.push({ name, group: '*', version: '*' });
    const checks = services.map((each) =>
      checkAnyProvider(cluster.directoryOf(each), environment, timeout, check),
    );
    return inTime(timeout, checks.length > 0 ? Promise.all(checks) : discovery!.connect());
  }

  inspect(): TripleClientSnapshot {
    const { discovery, cluster } = this.resources ?? {};
    return { registries: discovery?.inspect() ?? [], services: cluster?.directories.map(snapshotOf) ?? [] };
  }

  /** Calls that are made from now on do not list the client in the registry again. */
  stopListing(): void {
    this.isListed = false;
  }

  /** Waits up to `gracePeriod` for running calls, ends the rest, and disconnects. A later call connects again. */
  async close(): Promise<void> {
    const { resources } = this;
    this.resources = undefined;
    const closed = resources && this.release(resources);
    await Promise.all([closed, (this.closing = Promise.allSettled([this.closing, closed]))]);
  }

  private async release(resources: Resources): Promise<void> {
    const { environment, cluster, resolver } = resources;
    const { limits, logger } = this.settings;
    const graceEnd = Date.now() + limits.gracePeriod;
    await within(limits.gracePeriod, Promise.all(environment.running.list().map((call) => call.whenDone())));
    resources.isAborted = true;
    environment.abortAll();
    try {
      const disconnected = cluster.close();
      const resolverClosed = Promise.resolve(resolver?.close?.());
      await Promise.all([
        disconnected,
        within(Math.max(RESOLVER_CLOSE_MS, graceEnd - Date.now()), resolverClosed),
      ]);
    } finally {
      if (!this.resources) this.telemetry?.stop();
      flushSummaries(logger);
    }
  }

  private whileOpen(cluster: Cluster): Cluster {
    if (this.resources?.cluster !== cluster)
      throw new TripleError(TripleCode.UNAVAILABLE, 'The client was closed');
    return cluster;
  }

  private open(): Resources {
    if (this.resources) return this.resources;
    const { options, settings } = this;
    const discovery =
      options.registry && !options.resolver
        ? new Discovery(options, settings.logger, this.isListed)
        : undefined;
    const rules = discovery?.governance && new ClientRules(discovery.governance, settings.logger);
    const resolver = options.resolver ?? discovery;
    const cluster = new Cluster({ ...options, resolver }, settings, rules);
    return (this.resources = { environment: new CallEnvironment(settings), cluster, discovery, resolver });
  }
}

function unreachable(error: unknown): never {
  throw asTripleError(error, TripleCode.UNAVAILABLE, 'No registry can be reached');
}

async function inTime(ms: number, work: Promise<unknown>): Promise<void> {
  let isDone = false;
  // Wait slightly longer, so that an error which names the cause can arrive first.
  await within(
    ms + 50,
    work.then(() => (isDone = true)),
  );
  if (!isDone) throw new Error(`No answer within ${ms} ms`);
}
