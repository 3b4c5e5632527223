import { inspect } from 'node:util';
import type { Attempt, AttemptListener, Invocation, Outcome } from '../client/invocation';
import { TripleCode } from '../protocol/triple-code';
import { BALANCERS, drawByWeight } from './balancers';
import type { ClusterPolicy } from './cluster-options';
import { type Candidate, isReachable, type Member } from './members';

const MAX_RETRY_TOKENS = 1000;
const TOKENS_PER_CALL = 0.2;

/** Keeps retries to a burst of 1,000 and then a fifth of the calls, so that they cannot multiply an outage. */
export class RetryBudget {
  private tokens = MAX_RETRY_TOKENS;

  earn(): void {
    this.tokens = Math.min(MAX_RETRY_TOKENS, this.tokens + TOKENS_PER_CALL);
  }

  trySpend(): boolean {
    return this.tokens >= 1 && this.tokens-- > 0;
  }
}

interface Flight {
  readonly member: Member;
  hasLanded: boolean;
  attempt?: Attempt;
}

/** False if it had landed already. */
function land(flight: Flight): boolean {
  if (flight.hasLanded) return false;
  flight.member.activeCalls--;
  return (flight.hasLanded = true);
}

/** One call's attempts on the providers, under its policy. */
export class ClusterCall implements Attempt {
  private readonly flights: Flight[] = [];
  private retries = 0;
  private hasDelivered = false;
  private hasEnded = false;
  /** The reply that a broadcast will give, or its first error. */
  private gathered?: Outcome;
  private pending = 0;

  constructor(
    private readonly invocation: Invocation,
    private readonly listener: AttemptListener,
    private readonly policy: ClusterPolicy,
    private readonly budget: RetryBudget,
    /** The providers as they are now, after tag routing. */
    private readonly providers: () => readonly Candidate[],
  ) {}

  /** There must be a provider. */
  start(candidates: readonly Candidate[]): void {
    const { cluster, forks = 2 } = this.policy;
    const { requestStream, responseStream } = this.invocation.method.schema;
    this.budget.earn();
    if ((cluster !== 'forking' && cluster !== 'broadcast') || requestStream || responseStream) {
      return this.send(this.choose(candidates), (outcome) => this.onSoleOutcome(outcome));
    }
    const count = (this.pending =
      cluster === 'broadcast' ? candidates.length : Math.max(1, Math.min(forks, candidates.length)));
    for (let index = 0; index < count && !this.hasEnded; index++) {
      const candidate = cluster === 'broadcast' ? candidates[index] : this.choose(candidates);
      this.send(candidate, (outcome) => this.onParallelOutcome(outcome));
    }
  }

  cancel(): void {
    this.hasEnded = true;
    for (const flight of this.flights) {
      if (land(flight)) flight.attempt?.cancel();
    }
  }

  /** Prefers providers that this call has not tried, and among them those that are reachable. */
  private choose(candidates: readonly Candidate[]): Candidate {
    if (candidates.length === 1) return candidates[0];
    const { loadBalance = 'random' } = this.policy;
    const drawn =
      loadBalance === 'random' && this.flights.length === 0 && drawByWeight(candidates, isReachable);
    if (drawn) return drawn;
    const tried = new Set(this.flights.map(({ member }) => member));
    const untried = candidates.filter(({ member }) => !tried.has(member));
    const eligible = untried.length > 0 ? untried : candidates;
    const reachable = eligible.filter(isReachable);
    return BALANCERS[loadBalance](reachable.length > 0 ? reachable : eligible, () => this.hashKey());
  }

  private hashKey(): string {
    const { request, method, feed } = this.invocation;
    const first = feed ? '' : method.schema.arity === 1 ? request : (request as unknown[] | undefined)?.[0];
    return (
      this.policy.hashKey ??
      (typeof first === 'object' ? inspect(first, { sorted: true, depth: 10 }) : String(first))
    );
  }

  private send({ member }: Candidate, onOutcome: (outcome: Outcome) => void): void {
    const { listener } = this;
    const flight: Flight = { member, hasLanded: false };
    const startedAt = this.policy.loadBalance === 'shortestresponse' ? performance.now() : undefined;
    this.flights.push(flight);
    member.activeCalls++;
    flight.attempt = member.endpoint.invoke(this.invocation, {
      gate: listener.gate,
      onHeaders: (read) => listener.onHeaders(read),
      onMessage: (message) => {
        this.hasDelivered = true;
        listener.onMessage(message);
      },
      onEnd: (outcome) => {
        land(flight);
        if (startedAt !== undefined && !outcome.error)
          member.responseTime += (performance.now() - startedAt - member.responseTime) / 5;
        if (!this.hasEnded) onOutcome(outcome);
      },
    });
    if (this.hasEnded) flight.attempt.cancel();
  }

  private hasTried(member: Member): boolean {
    return this.flights.some((flight) => flight.member === member);
  }

  private onSoleOutcome(outcome: Outcome): void {
    const candidates = outcome.error ? this.providers() : [];
    if (candidates.length > 0 && this.mayRetry(outcome, candidates))
      this.send(this.choose(candidates), (next) => this.onSoleOutcome(next));
    else this.end(outcome);
  }

  private mayRetry({ error, isUnprocessed }: Outcome, candidates: readonly Candidate[]): boolean {
    const { method, feed } = this.invocation;
    const { cluster, retries = 2, idempotent = method.schema.idempotent } = this.policy;
    if (cluster === 'failfast' || this.hasDelivered || feed?.isReplayable === false) return false;
    // This adds no load anywhere, so each provider may be tried once.
    if (isUnprocessed) return candidates.some(({ member }) => !this.hasTried(member));
    return (
      idempotent &&
      error?.code === TripleCode.UNAVAILABLE &&
      this.retries++ < retries &&
      this.budget.trySpend()
    );
  }

  private onParallelOutcome(outcome: Outcome): void {
    if (this.policy.cluster === 'forking' && !outcome.error) return this.end(outcome);
    if (!this.gathered?.error) this.gathered = outcome;
    if (--this.pending === 0) this.end(this.gathered);
  }

  private end(outcome: Outcome): void {
    this.cancel();
    this.listener.onEnd(outcome);
  }
}
