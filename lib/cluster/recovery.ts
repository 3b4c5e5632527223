import { catchError, EMPTY, from, isObservable, mergeMap, type Observable, of, tap, throwError } from 'rxjs';
import type { CallRequest } from '../client/client-call';
import { describeFailure } from '../client/client-events';
import { toMessageStream } from '../flow/sources/paced';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import { logSummarised } from '../support/log-summary';
import type { TransportLogger } from '../support/logger';
import type { ClusterPolicy } from './cluster-options';

const OUTAGE_CODES = [TripleCode.UNAVAILABLE, TripleCode.DEADLINE_EXCEEDED, TripleCode.RESOURCE_EXHAUSTED];

/** Applies `fallback` and `failsafe`. They wrap one subscription to the whole call, so that they cover its deadline too. */
export function recover(
  replies: Observable<unknown>,
  { method, request }: CallRequest,
  policy: ClusterPolicy,
  logger: TransportLogger,
): Observable<unknown> {
  const isStream = method.schema.responseStream;
  const asReplies = (value: unknown): Observable<unknown> =>
    isStream || isObservable(value) ? toMessageStream(value) : of(value);
  let hasDelivered = false;
  return replies.pipe(
    tap(() => (hasDelivered = true)),
    catchError((error) => {
      // After a message, a fallback would repeat it, and a quiet end would pass half a stream off as whole.
      if (hasDelivered || !(error instanceof TripleError) || error.code === TripleCode.CANCELLED)
        return throwError(() => error);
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
