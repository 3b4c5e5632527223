import { defer, retry, type Subscription, tap } from 'rxjs';
import type { TransportLogger } from '../support/logger';
import { type ServiceIdentity, serviceKey } from '../protocol/service-key';
import { messageOf } from '../protocol/triple-error';
import { groupBy } from '../support/group-by';
import { pause } from '../support/pause';
import type { Candidate, Members } from './members';
import type { TripleProvider, TripleResolver } from './provider';

const RESOLVE_AGAIN_MS = 1000;

/** The current providers of one service. */
export class Directory {
  /** Unset until the resolver has first answered or failed. */
  candidates?: readonly Candidate[];
  /** Why the resolver last failed, until it next answers. */
  failure?: string;
  private byTag = new Map<string, Candidate[]>();
  private readonly waiters = new Set<() => void>();
  private readonly subscription: Subscription;

  constructor(
    resolver: TripleResolver,
    service: ServiceIdentity,
    private readonly members: Members,
    logger: TransportLogger,
  ) {
    const onError = (error: unknown): void => {
      if (this.failure === undefined)
        logger.warn(`Cannot resolve ${serviceKey(service)}: ${messageOf(error)}`);
      this.failure = messageOf(error);
      this.publish(this.candidates ?? []);
    };
    this.subscription = defer(() => resolver.watch(service))
      .pipe(
        tap((providers) => this.update(providers)),
        tap({ error: onError }),
        retry({ delay: () => pause(RESOLVE_AGAIN_MS) }),
      )
      .subscribe();
  }

  /** As in Dubbo: a tagged provider gets only the calls with its tag. */
  routeByTag(tag?: string, isForced?: boolean): readonly Candidate[] {
    const tagged = tag ? this.byTag.get(tag) : undefined;
    return tagged ?? (tag && isForced ? undefined : this.byTag.get('')) ?? [];
  }

  /** Returns a function that stops waiting. */
  whenKnown(action: () => void): () => void {
    this.waiters.add(action);
    return () => void this.waiters.delete(action);
  }

  close(): void {
    this.subscription.unsubscribe();
    this.update([]);
  }

  private update(providers: readonly TripleProvider[]): void {
    const previous = this.candidates ?? [];
    const triple = providers.filter(({ protocol }) => protocol !== 'dubbo');
    const next = (triple.length > 0 ? triple : providers).map((provider) => ({
      provider,
      member: this.members.acquire(provider),
      credit: 0,
    }));
    for (const { member } of previous) this.members.release(member);
    this.failure = undefined;
    this.publish(next);
  }

  private publish(candidates: readonly Candidate[]): void {
    this.candidates = candidates;
    this.byTag = groupBy(candidates, ({ provider }) => provider.tag ?? '');
    for (const action of this.waiters) if (this.waiters.delete(action)) action();
  }
}
