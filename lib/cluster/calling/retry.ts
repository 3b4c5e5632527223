import type { Invocation, Outcome } from '../../client/invocation';
import { TripleCode } from '../../protocol/triple-code';
import type { ClusterPolicy } from '../cluster-options';

export const DEFAULT_RETRIES = 2;
const MAX_RETRY_TOKENS = 1000;
const TOKENS_PER_CALL = 0.2;
const DEFAULT_CODES = [TripleCode.UNAVAILABLE];
const JITTER = 0.2;

/**
 * Limits retries to a burst of 1,000 and then to one for every five calls, so that they cannot make an outage worse.
 */
export class RetryBudget {
  private tokens = MAX_RETRY_TOKENS;

  earn(): void {
    this.tokens = Math.min(MAX_RETRY_TOKENS, this.tokens + TOKENS_PER_CALL);
  }

  trySpend(): boolean {
    return this.tokens >= 1 && this.tokens-- > 0;
  }
}

/** Returns whether the policy allows a retry after this failure. The caller checks the number of retries. */
export function isRetryable(
  { error, isUnprocessed }: Outcome,
  { method }: Invocation,
  { retryOn, retryDelay, idempotent = method.schema.idempotent }: ClusterPolicy,
  hasPassedAttemptTimeout: boolean,
): boolean {
  if (hasPassedAttemptTimeout) return idempotent === true;
  if (!(retryOn ?? DEFAULT_CODES).includes(error!.code)) return false;
  // An unprocessed call has already been offered to every provider, so retry it only if the user asked for retries.
  return isUnprocessed ? retryOn !== undefined || retryDelay !== undefined : idempotent === true;
}

/** The pause before a retry, in ms. `earlier` counts the retries before it. */
export function delayBefore(earlier: number, { retryDelay = 0 }: ClusterPolicy): number {
  if (typeof retryDelay === 'number') return retryDelay;
  const { initial = 50, max = Math.max(initial, 1000) } = retryDelay;
  return initial === 0 ? 0 : Math.min(max, initial * 2 ** earlier * (1 + JITTER * Math.random()));
}
