import { catchError, EMPTY, from, isObservable, mergeMap, type Observable, of, tap, throwError } from 'rxjs';
import type { CallRequest } from '../client/client-call';
import { describeFailure } from '../client/client-events';
import type { Outcome } from '../client/invocation';
import { toMessageStream } from '../flow/sources/paced';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import { logSummarised } from '../support/log-summary';
import type { TransportLogger } from '../support/logger';
import type { ClusterPolicy } from './cluster-options';

export const OUTAGE_CODES = [
  TripleCode.UNAVAILABLE,
  TripleCode.DEADLINE_EXCEEDED,
  TripleCode.RESOURCE_EXHAUSTED,
];

/** What to give the caller in place of an error, if anything. */
export type Recovery = (error: TripleError) => Outcome | undefined;

/** Applies a mock, `fallback` and `failsafe`. They wrap one subscription to the whole call, so that they cover its deadline too. */
export function recover(
  replies: Observable<unknown>,
  { method, request }: CallRequest,
  policy: ClusterPolicy,
  logger: TransportLogger,
  mock: Recovery,
): Observable<unknown> {
  const isStream = method.schema.responseStream;
  const asReplies = (value: unknown): Observable<unknown> =>
    isStream || isObservable(value) ? toMessageStream(value) : of(value);
  let hasDelivered = false;
  return replies.pipe(
    tap(() => (hasDelivered = true)),
    catchError((failure) => {
      // Don't recover after a message. A fallback would repeat it, and a silent end would make half a stream look
      // complete.
      if (hasDelivered || !(failure instanceof TripleError) || failure.code === TripleCode.CANCELLED)
        return throwError(() => failure);
      // As in Java, failsafe takes precedence over a mock.
      const mocked = policy.cluster === 'failsafe' ? undefined : mock(failure);
      if (mocked && !mocked.error) return isStream && mocked.reply == null ? EMPTY : of(mocked.reply);
      const error = mocked?.error ?? failure;
      if (policy.fallback && OUTAGE_CODES.includes(error.code))
        return from(Promise.resolve(policy.fallback(error, request))).pipe(mergeMap(asReplies));
      if (policy.cluster !== 'failsafe') return throwError(() => error);
      const { code, reason } = describeFailure(method, error);
      const text = `${method.path} ended in ${code}, which failsafe ignores: ${reason}`;
      logSummarised(logger, 'failsafe', { level: 'warn', text, subject: `${method.path} ${code}` });
      return isStream ? EMPTY : of(undefined);
    }),
  );
}
