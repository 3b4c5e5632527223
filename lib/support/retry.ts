import { type MonoTypeOperatorFunction, retry, timer } from 'rxjs';
import { pause } from './pause';

/** The pauses between attempts, in ms. They double from `first` to `max`. */
export interface RetryPolicy {
  readonly first: number;
  readonly max: number;
  /** Whether a pause keeps the process alive, as it must if someone awaits the result. */
  readonly isAwaited?: boolean;
}

/** For an error that is expected to pass in a moment. */
export const FAST_RETRY: RetryPolicy = { first: 50, max: 1000 };
/** For an error that has been reported, and may last. */
export const SLOW_RETRY: RetryPolicy = { first: 1000, max: 5000 };

const JITTER = 0.2;

/** The pause after that many failures in a row, in ms. */
export function backoffDelay({ first, max }: RetryPolicy, failures: number): number {
  return Math.min(max, first * 2 ** (failures - 1)) * (1 - JITTER * Math.random());
}

/** Subscribes again after each error. A value resets the backoff. To give up, `onFailure` throws. */
export function retryWithBackoff<Value>(
  policy: RetryPolicy,
  onFailure?: (error: unknown, retry: { failures: number; delay: number }) => void,
): MonoTypeOperatorFunction<Value> {
  return retry({
    resetOnSuccess: true,
    delay(error, failures) {
      const delay = backoffDelay(policy, failures);
      onFailure?.(error, { failures, delay });
      return policy.isAwaited ? timer(delay) : pause(delay);
    },
  });
}
