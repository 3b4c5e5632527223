import { describeFailure } from '../../client/client-events';
import type { Attempt, AttemptListener, Invocation, Outcome } from '../../client/invocation';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError } from '../../protocol/triple-error';
import { choose, eligibleAmong, preferTriple } from '../balancing/choice';
import { hashKeyOf } from '../balancing/hash-key';
import { type Candidate, checkAvailable, checkReachable } from '../candidate';
import { callRetried } from '../cluster-events';
import type { ClusterPolicy } from '../cluster-options';
import type { Directory } from '../directory';
import { HANDSHAKE_WAIT_MS } from '../subchannel';
import type { AttemptPlan } from './attempt-plan';
import { type AttemptOwner, ProviderAttempt } from './provider-attempt';
import { DEFAULT_RETRIES, delayBefore, isRetryable, type RetryBudget } from './retry';

/**
 * How often a waiting call checks for a ready provider. This does not cause more dials, as each address has its own
 * backoff.
 */
const READY_POLL_MS = 100;
/**
 * The poll interval while there is no provider. A new provider list wakes the call, so this timer only keeps the
 * process alive.
 */
const EMPTY_POLL_MS = 60_000;

/** Where a call may go, and under which options. */
export interface CallRoute {
  readonly directory: Directory;
  readonly budget: RetryBudget;
  readonly policy: ClusterPolicy;
  /** The call's own `merger` option, which outranks parameters and rules. */
  readonly mergerOfCall?: ClusterPolicy['merger'];
  planFor(candidate: Candidate, call: Invocation): AttemptPlan;
  substitute(call: Invocation, listener: AttemptListener, route: CallRoute): Substitute | undefined;
}

/** Answers a call in place of a single provider: a forced mock, or a merged call to every group. */
export interface Substitute extends Attempt {
  start(): void;
}

/**
 * The state of a `forking` or `broadcast` call: the number of running attempts, and the reply or first error so far.
 */
interface Parallel {
  pending: number;
  outcome?: Outcome;
}

/** Runs one call: routes it, chooses a provider, and fails over or retries as its policy says. */
export class ClusterCall implements Attempt, AttemptOwner {
  readonly directory: Directory;
  private readonly policy: ClusterPolicy;
  private attempts: ProviderAttempt[] = [];
  private retries = 0;
  private hasRefreshed = false;
  private hasEnded = false;
  private timer?: NodeJS.Timeout;
  private stopWatching?: () => void;
  private parallel?: Parallel;
  private substitute?: Substitute;
  private hasStarted = false;

  /** `group` is set if this call is one part of a merged call. */
  constructor(
    private invocation: Invocation,
    readonly listener: AttemptListener,
    private readonly route: CallRoute,
    private readonly group?: string,
  ) {
    ({ directory: this.directory, policy: this.policy } = route);
  }

  start(): this {
    if (this.hasEnded) return this;
    this.hasStarted = true;
    this.route.budget.earn();
    this.directory.enter();
    this.run(this.dispatch);
    return this;
  }

  cancel(reason?: unknown): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.stopWaiting();
    for (const attempt of this.attempts) attempt.cancel(reason);
    this.substitute?.cancel(reason);
    if (this.hasStarted) this.directory.leave();
  }

  describeProgress(): string {
    if (this.substitute) return this.substitute.describeProgress?.() ?? '';
    const running = this.attempts.filter(({ stage }) => stage !== 'ended');
    const ended = this.attempts.filter(({ stage }) => stage === 'ended');
    const doing = running.map((attempt) => attempt.describeProgress()).join(' and ');
    const tried = [...new Set(ended.map(({ candidate }) => candidate.subchannel.name))].join(', ');
    const count = `attempt ${this.attempts.length}${tried && `; ${tried} failed before`}`;
    return doing ? `, ${doing} (${count})` : `, ${this.directory.describeWait()}`;
  }

  onAttemptWaiting(attempt: ProviderAttempt): void {
    if (!this.parallel)
      this.wait(Math.min(HANDSHAKE_WAIT_MS, this.invocation.clock.left / 4), () => this.moveIfStuck(attempt));
  }

  onAttemptEnd(attempt: ProviderAttempt, outcome: Outcome): void {
    if (this.hasEnded) return;
    if (this.parallel) this.collectParallel(this.parallel, outcome);
    else if (outcome.error) this.run(() => this.failOver(attempt, outcome));
    else this.end(outcome);
  }

  /**
   * Runs a step, and fails the call if it throws. Most steps run from a timer, a socket or a registry, where an
   * exception would end the process.
   */
  private run(step: (this: ClusterCall) => void): void {
    if (this.hasEnded) return;
    this.stopWaiting();
    try {
      step.call(this);
    } catch (error) {
      this.end({ error: asTripleError(error, TripleCode.INVALID_ARGUMENT, 'Invalid request') });
    }
  }

  private dispatch(): void {
    const { invocation, policy, directory, route, group } = this;
    if (!directory.isKnown) return this.awaitChange(EMPTY_POLL_MS);
    if (group === undefined) this.substitute = route.substitute(invocation, this.listener, route);
    if (this.substitute) return this.substitute.start();
    const candidates = this.routed();
    if (candidates.length === 0)
      return this.retryOrFail({
        error: directory.noProvider(invocation, policy, group),
        isUnprocessed: true,
      });
    const { requestStream, responseStream } = invocation.method.schema;
    const isParallel = policy.cluster === 'forking' || policy.cluster === 'broadcast';
    if (isParallel && !requestStream && !responseStream) this.fanOut(candidates);
    else this.send(this.choose(candidates), candidates.length > 1);
  }

  private fanOut(candidates: readonly Candidate[]): void {
    const { cluster, forks = 2 } = this.policy;
    const everyone = preferTriple(eligibleAmong(candidates, this.invocation.method.schema));
    const pending = cluster === 'broadcast' ? everyone.length : Math.max(1, Math.min(forks, everyone.length));
    this.parallel = { pending };
    for (let index = 0; index < pending && !this.hasEnded; index++)
      this.send(
        cluster === 'broadcast' ? everyone[index] : this.choose(everyone.filter(this.untried())),
        false,
      );
  }

  private choose(candidates: readonly Candidate[]): Candidate {
    const { invocation, policy } = this;
    if (candidates.length === 1 && typeof policy.loadBalance !== 'function') return candidates[0];
    // As in Java, the first provider's parameters choose the balancer.
    const plan = this.route.planFor(preferTriple(candidates)[0], invocation);
    const hashKey = (): string => policy.hashKey ?? hashKeyOf(invocation, plan.hashArguments);
    const isUntried = this.attempts.length > 0 ? this.untried() : undefined;
    const affinity = this.directory.providersOf(this.group) ?? {};
    return choose(candidates, plan, { invocation, hashKey, isUntried, affinity });
  }

  private untried(): (candidate: Candidate) => boolean {
    const tried = new Set(this.attempts.map(({ candidate }) => candidate.subchannel));
    return ({ subchannel }) => !tried.has(subchannel);
  }

  private routed(): readonly Candidate[] {
    return this.directory.providersOf(this.group)?.route(this.invocation, this.policy) ?? [];
  }

  private eligible(): readonly Candidate[] {
    return eligibleAmong(this.routed(), this.invocation.method.schema);
  }

  private send(candidate: Candidate, hasAlternatives: boolean): void {
    // A `loadBalance` function may have cancelled the call.
    if (this.hasEnded) return;
    const plan = this.route.planFor(candidate, this.invocation);
    const { clock } = this.invocation;
    if (plan.statedTimeout !== Infinity && !clock.hasOwnTimeout) clock.lengthen(plan.statedTimeout);
    if (clock.deadline !== this.invocation.deadline)
      this.invocation = { ...this.invocation, deadline: clock.deadline };
    const attempt = new ProviderAttempt(candidate, plan, this.invocation, this);
    this.attempts.push(attempt);
    attempt.start(hasAlternatives, this.policy.tag);
  }

  /**
   * Moves an attempt that is still waiting for its connection, or for room under `actives`, to a provider that is
   * ready.
   */
  private moveIfStuck(attempt: ProviderAttempt): void {
    const { stage, plan, candidate } = attempt;
    if (stage === 'sent' || this.invocation.feed?.isReplayable === false) return;
    const mayLeaveQueue = stage === 'queued' && !plan.sticky && plan.loadBalance !== 'consistenthash';
    if (!mayLeaveQueue && candidate.subchannel.endpoint.status.state === 'ready') return;
    const others = this.eligible().filter(
      (other) => other.subchannel !== candidate.subchannel && checkAvailable(other),
    );
    const ready = others.filter(
      ({ subchannel, stats }) =>
        subchannel.endpoint.status.state === 'ready' && stats.hasRoomFor(plan.name, plan.actives),
    );
    if (ready.length === 0) {
      for (const { subchannel } of others) subchannel.connectInBackground();
      return this.wait(READY_POLL_MS, () => this.moveIfStuck(attempt));
    }
    attempt.cancel();
    this.attempts.pop();
    this.send(this.choose(ready), true);
  }

  private failOver(attempt: ProviderAttempt, outcome: Outcome): void {
    const { error, isUnprocessed, readTrailers } = outcome;
    const isUnreachable = error!.code === TripleCode.UNAVAILABLE && !readTrailers;
    const lookup = isUnreachable ? this.directory.refresh() : undefined;
    // Never retry after a reply was delivered, or when the streamed request cannot be sent again.
    if (attempt.hasDelivered || this.invocation.feed?.isReplayable === false) return this.end(outcome);
    if (!isUnprocessed || this.policy.cluster === 'failfast') return this.retryOrFail(outcome, attempt);
    if (this.sendToUntried(outcome)) return;
    if (!lookup || this.hasRefreshed) return this.retryOrFail(outcome, attempt);
    this.hasRefreshed = true;
    void lookup.then(() => this.run(() => this.sendToUntried(outcome) || this.retryOrFail(outcome, attempt)));
  }

  /**
   * Sends an unprocessed call to a provider that it has not tried, and returns whether there was one. This does not
   * count as a retry, because it adds no load anywhere.
   */
  private sendToUntried(outcome: Outcome): boolean {
    const untried = this.eligible().filter(this.untried());
    // After a refusal, skip unreachable providers: the caller should get the refusal now, and not wait for a
    // connection.
    const left = outcome.refusal ? untried.filter(checkReachable) : untried;
    if (left.length === 0) return false;
    this.reportRetry(outcome);
    this.send(this.choose(left), left.length > 1);
    return true;
  }

  /** Waits for a provider, retries, or gives up. `attempt` is unset if there was no provider to try. */
  private retryOrFail(outcome: Outcome, attempt?: ProviderAttempt): void {
    const { invocation, policy } = this;
    if (policy.waitForReady && outcome.isUnprocessed && outcome.error?.code === TripleCode.UNAVAILABLE) {
      this.attempts = [];
      return this.awaitChange(attempt ? READY_POLL_MS : EMPTY_POLL_MS);
    }
    const delay = delayBefore(this.retries, policy);
    const mayRetry =
      policy.cluster !== 'failfast' &&
      isRetryable(outcome, invocation, policy, attempt?.hasPassedAttemptTimeout ?? false) &&
      this.retries++ < (attempt?.plan.retries ?? policy.retries ?? DEFAULT_RETRIES) &&
      // If the pause would outlast the deadline, the caller should get this error and not a timeout.
      delay < invocation.clock.left &&
      this.route.budget.trySpend();
    if (!mayRetry) return this.end(outcome);
    this.reportRetry(outcome);
    if (delay === 0) this.dispatch();
    else this.wait(delay, this.dispatch);
  }

  private reportRetry({ error, refusal }: Outcome): void {
    const failure = describeFailure(this.invocation.method, error!);
    const reason = refusal ? `${failure.provider} refused it (${refusal})` : failure.reason;
    callRetried.publish({ ...failure, reason }, this.directory.settings.logger);
    this.listener.onRetry?.(error!);
  }

  /** Dispatches again when the providers change, or after `ms`. */
  private awaitChange(ms: number): void {
    this.wait(ms, this.dispatch);
    this.stopWatching = this.directory.changes.wait(() => this.run(this.dispatch));
  }

  private wait(ms: number, step: (this: ClusterCall) => void): void {
    this.stopWaiting();
    this.timer = this.invocation.clock.after(ms, () => this.run(step));
  }

  private stopWaiting(): void {
    clearTimeout(this.timer);
    this.stopWatching?.();
    this.timer = this.stopWatching = undefined;
  }

  private collectParallel(parallel: Parallel, outcome: Outcome): void {
    if (this.policy.cluster === 'forking' && !outcome.error) return this.end(outcome);
    if (!parallel.outcome?.error) parallel.outcome = outcome;
    if (--parallel.pending === 0) this.end(parallel.outcome);
  }

  private end(outcome: Outcome): void {
    if (this.hasEnded) return;
    this.cancel();
    this.listener.onEnd(outcome);
  }
}
