import {
  catchError,
  concat,
  defer,
  identity,
  map,
  type Observable,
  type Subscription,
  throwError,
  throwIfEmpty,
} from 'rxjs';
import type { ClientSettings } from '../client/client-options';
import type { Invocation } from '../client/invocation';
import { serviceKey } from '../protocol/service-key';
import { TripleCode } from '../protocol/triple-code';
import { messageOf, TripleError } from '../protocol/triple-error';
import { logSummarised } from '../support/log-summary';
import { defaultAfter } from '../support/pause';
import { retryWithBackoff } from '../support/retry';
import { within } from '../support/timers';
import { warnOnce } from '../support/warn-once';
import { withParametersRead } from './addresses/provider-url';
import { UrlResolver } from './addresses/url-resolver';
import { type Candidate, ProviderStats } from './candidate';
import type { ClusterOptions, ClusterPolicy } from './cluster-options';
import { OutlierDetector } from './health/outlier-detector';
import { matchProviders } from './matching';
import type { Subchannel } from './subchannel';
import type { SubchannelPool } from './subchannel-pool';
import type { ServiceQuery, TripleProvider, TripleResolver } from './provider';
import type { ClientRules } from './routing/client-rules';
import { ProviderSet } from './routing/provider-set';
import { type Routing, watchRouting } from './routing/service-routing';
import { WaitingCalls } from './waiting-calls';

const RESOLVE_AGAIN = { first: 1000, max: 1000 };
/** A directory stops following its service after one whole period of this length without a call. */
const IDLE_MS = 600_000;
/** When a closed directory is used again, calls wait this long for a new list before they use its last one. */
const REOPEN_WAIT_MS = 1000;

/** What the directories of one client share. */
export interface DirectorySources {
  readonly resolver: TripleResolver;
  readonly rules?: ClientRules;
  readonly subchannels: SubchannelPool;
  readonly settings: ClientSettings;
  readonly ejection: ClusterOptions['ejection'];
  /** The directories that are following their service now. */
  readonly open: Set<Directory>;
}

/** The current providers of one service. It follows them from its first use until it has been idle for a while. */
export class Directory {
  readonly changes: WaitingCalls;
  readonly settings: ClientSettings;
  readonly outliers?: OutlierDetector;
  /** Unset until the resolver has first answered or failed. */
  routing?: Routing;
  candidates: readonly Candidate[] = [];
  private all?: ProviderSet;
  /** Why the resolver last failed, until it next answers. */
  private failure?: string;
  private subscription?: Subscription;
  private lastRouting?: Routing;
  private idleTimer?: NodeJS.Timeout;
  private users = 0;
  private wasUsed = false;

  constructor(
    readonly service: ServiceQuery,
    private readonly sources: DirectorySources,
    private readonly onIdle: () => void,
  ) {
    const { settings, ejection = true } = sources;
    this.settings = settings;
    this.changes = new WaitingCalls(settings.limits.maxQueuedCalls);
    if (ejection)
      this.outliers = new OutlierDetector(
        ejection === true ? {} : ejection,
        serviceKey(service),
        settings.logger,
      );
  }

  get isKnown(): boolean {
    return this.routing !== undefined;
  }

  /** Keeps the directory open until `leave`. */
  enter(): void {
    this.users++;
    this.wasUsed = true;
    if (!this.idleTimer) this.open();
  }

  leave(): void {
    this.users--;
  }

  /** Waits at most `ms` for the first list. Rejects if it has no provider. */
  async providers(ms: number): Promise<readonly Candidate[]> {
    this.enter();
    let stopWaiting: (() => void) | undefined;
    try {
      if (!this.isKnown)
        await within(ms, new Promise<void>((resolve) => (stopWaiting = this.changes.wait(resolve))));
    } finally {
      stopWaiting?.();
      this.leave();
    }
    if (this.candidates.length === 0) throw this.noProvider();
    return this.candidates;
  }

  /** Returns all the providers, or those of one group. */
  providersOf(group?: string): ProviderSet | undefined {
    return group === undefined ? this.all : this.all?.groups.get(group);
  }

  noProvider(invocation?: Invocation, policy: ClusterPolicy = {}, group?: string): TripleError {
    const narrowing = (invocation && this.providersOf(group)?.explain(invocation, policy)) ?? '';
    const name = serviceKey({ ...this.service, group: group ?? this.service.group });
    const isUnlisted = !this.routing || this.routing.providers.length + this.routing.disabled.length === 0;
    const listing = isUnlisted ? this.sources.resolver.describeListing?.(this.service) : undefined;
    const why =
      this.failure ?? this.urls?.failure ?? listing ?? (this.isKnown ? undefined : 'no list has come yet');
    return new TripleError(
      TripleCode.UNAVAILABLE,
      `No provider of ${name}${narrowing}${why === undefined ? '' : `: ${why}`}`,
    );
  }

  /** Completes the timeout message of a call that is still waiting for a provider. */
  describeWait(): string {
    return this.candidates.length > 0
      ? 'waiting for a provider to be ready'
      : `waiting. ${this.noProvider().message}`;
  }

  /**
   * Call this when an address is unreachable. If it starts a DNS look-up, the promise resolves when the list is up to
   * date.
   */
  refresh(): Promise<unknown> | undefined {
    return this.urls?.refresh();
  }

  warnOnce(message: string): void {
    warnOnce(this.sources.settings.logger, `${serviceKey(this.service)}: ${message}`);
  }

  close(): void {
    clearInterval(this.idleTimer);
    this.subscription?.unsubscribe();
    this.sources.open.delete(this);
    this.lastRouting = this.candidates.length > 0 ? this.routing : undefined;
    const previous = this.candidates;
    this.candidates = [];
    this.idleTimer = this.routing = this.all = undefined;
    this.outliers?.follow([]);
    this.release(previous);
    this.changes.wakeAll();
  }

  private open(): void {
    const { service, sources, lastRouting } = this;
    sources.open.add(this);
    this.idleTimer = setInterval(() => this.closeIfIdle(), IDLE_MS).unref();
    this.subscription = watchRouting(this.watch(), service, sources.rules)
      .pipe(lastRouting ? defaultAfter(REOPEN_WAIT_MS, lastRouting) : identity)
      .subscribe((routing) => this.update(routing));
  }

  private closeIfIdle(): void {
    const isIdle = !this.wasUsed && this.users === 0;
    this.wasUsed = this.users > 0;
    if (!isIdle) return;
    this.close();
    this.onIdle();
  }

  private get urls(): UrlResolver | undefined {
    const { resolver } = this.sources;
    return resolver instanceof UrlResolver ? resolver : undefined;
  }

  /** Follows the resolver. If the resolver fails, this keeps the last list and subscribes again. */
  private watch(): Observable<readonly TripleProvider[]> {
    const { service, sources } = this;
    let hasListed = this.lastRouting !== undefined;
    return defer(() => sources.resolver.watch(service)).pipe(
      throwIfEmpty(() => new Error('the resolver ended without a list')),
      map((providers) => {
        const matching = matchProviders(providers.map(checked), service);
        this.failure = undefined;
        hasListed = true;
        return matching;
      }),
      catchError((error) => {
        if (this.failure === undefined)
          logSummarised(sources.settings.logger, 'resolver', {
            level: 'warn',
            text: `Cannot resolve ${serviceKey(service)}: ${messageOf(error)}`,
          });
        this.failure = messageOf(error);
        return concat(
          hasListed ? [] : [[]],
          throwError(() => error),
        );
      }),
      retryWithBackoff(RESOLVE_AGAIN),
    );
  }

  private update(routing: Routing): void {
    const previous = this.candidates;
    const known = new Map(
      previous.map(({ subchannel, provider, stats }) => [identityOf(subchannel, provider), stats]),
    );
    this.candidates = routing.providers.map((provider) => {
      const subchannel = this.sources.subchannels.acquire(provider);
      const key = identityOf(subchannel, provider);
      const stats = known.get(key) ?? new ProviderStats();
      // A provider that is listed twice gets separate statistics for each entry, and so two turns in a round robin.
      known.delete(key);
      return { provider, subchannel, stats };
    });
    this.routing = routing;
    this.all = new ProviderSet(this.candidates, routing, this.service.group, this.all);
    for (const warning of routing.warnings()) warnOnce(this.settings.logger, warning);
    this.outliers?.follow(this.candidates);
    this.release(previous);
    this.changes.wakeAll();
  }

  private release(candidates: readonly Candidate[]): void {
    for (const { subchannel } of candidates) this.sources.subchannels.release(subchannel);
  }
}

/** Identifies a provider across lists, even if its weight, tag or other parameters have changed. */
function identityOf(subchannel: Subchannel, { path, parameters }: TripleProvider): string {
  return JSON.stringify([subchannel.key, path, parameters?.group, parameters?.version]);
}

function checked(provider: TripleProvider): TripleProvider {
  if (typeof provider?.host !== 'string') throw new TypeError('it listed a provider without a host');
  return provider.level ? provider : withParametersRead(provider);
}
