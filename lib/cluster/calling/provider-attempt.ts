import { queueFull } from '../../client/connection/connection-errors';
import { isDue } from '../../client/http/stream-attempt';
import type { Attempt, AttemptListener, Invocation, Outcome } from '../../client/invocation';
import type { Gate } from '../../flow/gate';
import { LOAD_KEY, LOAD_QUESTION } from '../../protocol/load-report';
import { TripleMetadata } from '../../protocol/metadata';
import { TAG_KEY } from '../../protocol/tags';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError, markProvider, TripleError, wasReceived } from '../../protocol/triple-error';
import type { Candidate } from '../candidate';
import type { Directory } from '../directory';
import type { AttemptPlan } from './attempt-plan';
import { AttemptRecord, resultOf } from './attempt-record';
import { readJavaRefusal } from './java-refusals';
import type { Slot } from './semaphore';
import { hideSecrets, repeatsSecret } from './signer';

type AttemptRequest = { -readonly [Key in keyof Invocation]: Invocation[Key] };

export interface AttemptOwner {
  readonly directory: Directory;
  readonly listener: AttemptListener;
  /** The attempt is waiting for a connection, or for room under `actives`. */
  onAttemptWaiting(attempt: ProviderAttempt): void;
  onAttemptEnd(attempt: ProviderAttempt, outcome: Outcome): void;
}

/** One attempt of a call on one provider. It applies the plan's timeout, `actives` limit and credentials. */
export class ProviderAttempt implements Attempt, AttemptListener {
  readonly gate: Gate;
  stage: 'queued' | 'connecting' | 'sent' | 'ended' = 'queued';
  hasDelivered = false;
  hasPassedAttemptTimeout = false;
  /** The attempt's time limit, in ms. */
  private readonly limit: number;
  private readonly request: AttemptRequest;
  private attempt?: Attempt;
  private slot?: Slot;
  private timer?: NodeJS.Timeout;
  private hasWaited = false;
  private readonly record: AttemptRecord;

  constructor(
    readonly candidate: Candidate,
    readonly plan: AttemptPlan,
    invocation: Invocation,
    private readonly owner: AttemptOwner,
  ) {
    this.gate = owner.listener.gate;
    this.request = requestUnder(plan, invocation);
    this.record = new AttemptRecord(candidate, plan, owner.directory);
    const { attemptTimeout, statedTimeout, timeout } = plan;
    const planned = attemptTimeout === undefined ? timeout : statedTimeout;
    this.limit = Math.min(attemptTimeout ?? Infinity, invocation.clock.hasOwnTimeout ? Infinity : planned);
  }

  start(hasAlternatives: boolean, tag?: string): void {
    const { candidate, plan, owner } = this;
    const { request } = this;
    owner.listener.onProvider?.(candidate.subchannel.address);
    request.hasAlternatives = hasAlternatives;
    if (tag) request.metadata = this.withTag(tag);
    if (plan.loadBalance === 'adaptive')
      request.metadata = new TripleMetadata(request.metadata).set(LOAD_KEY, LOAD_QUESTION);
    if (plan.dubbo) Object.assign(request, plan.dubbo);
    this.startLimit();
    if (plan.actives !== Infinity) this.takeSlot();
    if (this.stage === 'queued' && (this.slot?.isGranted ?? true)) this.invoke();
    if (this.stage === 'queued' || this.stage === 'connecting') this.onWait();
  }

  /** If the reason is the call's deadline, the attempt counts as a timeout of this provider. */
  cancel(reason?: unknown): void {
    const isTimeout = reason instanceof TripleError && reason.code === TripleCode.DEADLINE_EXCEEDED;
    if (this.finish(isTimeout ? { error: reason, isUnprocessed: this.stage !== 'sent' } : undefined))
      this.attempt?.cancel();
  }

  describeProgress(): string {
    const { name } = this.candidate.subchannel;
    if (this.stage === 'sent') return `waiting for ${name}`;
    return this.stage === 'queued'
      ? `waiting for one of the ${this.plan.actives} calls that actives allows on ${name} to end`
      : `waiting for a connection to ${name}`;
  }

  onWait(): void {
    if (this.stage === 'sent') this.stage = 'connecting';
    this.hasWaited = true;
    this.owner.onAttemptWaiting(this);
  }

  onSend(): void {
    if (this.stage === 'ended') return;
    this.stage = 'sent';
    if (this.hasWaited && this.plan.attemptTimeout === undefined) this.startLimit();
    this.record.onSend();
  }

  retain(): () => void {
    const { directory } = this.owner;
    directory.enter();
    return () => directory.leave();
  }

  onHeaders(read: () => TripleMetadata): void {
    this.owner.listener.onHeaders(read);
  }

  onMessage(message: unknown): void {
    if (!this.hasDelivered) this.record.onFirstMessage();
    this.hasDelivered = true;
    this.owner.listener.onMessage(message);
  }

  onEnd(given: Outcome): void {
    const outcome = given.error ? readJavaRefusal(given, this.plan) : given;
    const { error } = outcome;
    if (!this.finish(outcome)) return;
    if (error) markProvider(error, this.candidate.subchannel.name);
    const hasSentSecret = this.plan.signer !== undefined || this.request.metadata?.has('token');
    if (error && hasSentSecret && wasReceived(error) && repeatsSecret(error.message)) hideSecrets(error);
    this.owner.onAttemptEnd(this, outcome);
  }

  /** Adds the tag to the metadata. A tag that a header cannot carry is not sent, but is still used for routing. */
  private withTag(tag: string): TripleMetadata | undefined {
    const { metadata } = this.request;
    const isSendable = this.candidate.provider.protocol === 'dubbo' || /^[ -~]+$/.test(tag);
    return isSendable ? new TripleMetadata(metadata).set(TAG_KEY, tag) : metadata;
  }

  private takeSlot(): void {
    const { maxQueuedCalls } = this.owner.directory.settings.limits;
    const semaphore = this.candidate.stats.activesOf(this.plan.name);
    if (semaphore.waiting >= Math.max(1, maxQueuedCalls))
      return this.onEnd({ error: queueFull(maxQueuedCalls), isUnprocessed: true });
    this.slot = semaphore.acquire(this.plan.actives, () => {
      if (this.plan.attemptTimeout === undefined) this.startLimit();
      this.invoke();
    });
  }

  private invoke(): void {
    const { request, plan } = this;
    this.stage = 'connecting';
    try {
      if (plan.signer) request.metadata = plan.signer(request.metadata);
      this.attempt = this.candidate.subchannel.endpoint.invoke(request, this);
    } catch (error) {
      return this.onEnd({ error: asTripleError(error, TripleCode.INVALID_ARGUMENT, 'Invalid request') });
    }
    // It may have been cancelled from within `invoke`.
    if ((this.stage as string) === 'ended') this.attempt.cancel();
  }

  private startLimit(): void {
    const { limit, request } = this;
    if (limit === Infinity) return;
    clearTimeout(this.timer);
    this.timer = request.clock.after(limit, () => this.onLimit());
    request.deadline = this.timer ? Date.now() + limit : request.clock.deadline;
  }

  private onLimit(): void {
    const { plan, stage, limit } = this;
    const { name, endpoint } = this.candidate.subchannel;
    // A provider's timeout counts from when the connection is open. Until then `connectTimeout` applies.
    if (stage === 'connecting' && plan.attemptTimeout === undefined && endpoint.status.state !== 'ready')
      return this.startLimit();
    const which =
      limit === plan.attemptTimeout ? `attemptTimeout (${limit} ms) ${this.describeProgress()}` : undefined;
    const message = `${plan.method.path} passed ${which ?? `the timeout of ${limit} ms that applies to ${name}`}`;
    this.attempt?.cancel();
    this.onEnd({
      error: new TripleError(TripleCode.DEADLINE_EXCEEDED, message),
      isUnprocessed: stage !== 'sent',
    });
  }

  /** Ends the attempt, and returns false if it had already ended. Without an outcome, it counts as cancelled. */
  private finish(outcome?: Outcome): boolean {
    if (this.stage === 'ended') return false;
    const result = resultOf(outcome, this.stage === 'sent');
    this.stage = 'ended';
    clearTimeout(this.timer);
    this.slot?.release();
    // Check the time and not our timer: the provider knows the limit too, and may end the attempt first.
    this.hasPassedAttemptTimeout =
      result === 'timeout' && this.limit === this.plan.attemptTimeout && isDue(this.request.deadline);
    this.record.onEnd(result, outcome, this.attempt);
    return true;
  }
}

/**
 * Copies the invocation for one attempt. The fields are listed, because a spread that adds keys took an eighth of a
 * dubbo:// call's time.
 */
function requestUnder({ method, serialization }: AttemptPlan, call: Invocation): AttemptRequest {
  const { request, feed, metadata, clock, deadline, compressor, isOneWay, client } = call;
  return {
    method,
    request,
    feed,
    metadata,
    clock,
    deadline,
    compressor,
    isOneWay,
    client,
    serialization,
    hasAlternatives: false,
    parameters: undefined,
  } satisfies Record<keyof Invocation, unknown>;
}
