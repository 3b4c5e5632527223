import type { Attempt, Outcome } from '../../client/invocation';
import { TripleCode } from '../../protocol/triple-code';
import { AdaptiveScore } from '../balancing/adaptive-score';
import type { Candidate } from '../candidate';
import { attemptEnded, type AttemptResult } from '../cluster-events';
import type { Directory } from '../directory';
import { isProviderFault } from '../health/provider-faults';
import type { AttemptPlan } from './attempt-plan';

/** Records one attempt in its provider's load, response time and failure count, and publishes `attemptEnded`. */
export class AttemptRecord {
  private readonly isTrial: boolean;
  private isJudged = false;
  private sentAt?: number;

  constructor(
    private readonly candidate: Candidate,
    private readonly plan: AttemptPlan,
    private readonly directory: Directory,
  ) {
    candidate.subchannel.activeCalls++;
    candidate.stats.inFlight++;
    if (plan.loadBalance === 'adaptive') (candidate.stats.adaptive ??= new AdaptiveScore()).onPick();
    this.isTrial = directory.outliers?.begin(candidate) ?? false;
  }

  onSend(): void {
    const { loadBalance } = this.plan;
    if (loadBalance === 'shortestresponse' || loadBalance === 'adaptive') this.sentAt = performance.now();
  }

  /** Counts a stream as a success at its first message, because it may not end for hours. */
  onFirstMessage(): void {
    this.judge(false);
  }

  /** `wire` is the attempt on the connection. It is unset if the attempt never got that far. */
  onEnd(result: AttemptResult, outcome?: Outcome, wire?: Attempt): void {
    const { subchannel, stats } = this.candidate;
    subchannel.activeCalls--;
    stats.inFlight--;
    subchannel.reportChange(outcome?.error !== undefined);
    if (this.sentAt !== undefined && outcome) this.measure(result, outcome, performance.now() - this.sentAt);
    if (result === 'ok') this.judge(false);
    else if (result === 'error' || result === 'timeout') this.judge(isProviderFault(outcome!.error!));
    if (attemptEnded.hasSubscribers) this.publish(result, outcome, wire);
  }

  private measure(result: AttemptResult, outcome: Outcome, ms: number): void {
    const { subchannel, stats } = this.candidate;
    const { error, isUnprocessed = false } = outcome;
    if (this.plan.loadBalance === 'adaptive')
      stats.adaptive!.onEnd(outcome, error !== undefined && (isUnprocessed || isProviderFault(error)), ms);
    else if (result === 'ok' || result === 'timeout') subchannel.addResponseTime(ms);
  }

  private judge(hasFailed: boolean): void {
    if (!this.isJudged) this.directory.outliers?.record(this.candidate, hasFailed, this.isTrial);
    this.isJudged = true;
  }

  private publish(result: AttemptResult, outcome?: Outcome, wire?: Attempt): void {
    const { service, name: method } = this.plan.method;
    const event = {
      service: service.name,
      method,
      group: service.group,
      version: service.version,
      provider: this.candidate.subchannel.name,
      outcome: result,
      code: TripleCode[outcome ? (outcome.error?.code ?? TripleCode.OK) : TripleCode.CANCELLED],
      refusal: outcome?.refusal,
      stalledMs: wire?.replyStalls?.totalMs ?? 0,
      requestStalledMs: wire?.requestStalls?.totalMs ?? 0,
    };
    attemptEnded.publish(event, this.directory.settings.logger);
  }
}

/** Classifies an attempt for events and metrics. An attempt without an outcome was cancelled. */
export function resultOf(outcome: Outcome | undefined, wasSent: boolean): AttemptResult {
  if (!outcome) return wasSent ? 'cancelled' : 'unsent';
  if (!outcome.error) return 'ok';
  if (outcome.refusal) return 'refused';
  if (outcome.isUnprocessed || !wasSent) return 'unsent';
  return outcome.error.code === TripleCode.DEADLINE_EXCEEDED ? 'timeout' : 'error';
}
