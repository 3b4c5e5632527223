import { defer, from, isObservable, mergeMap, type Observable } from 'rxjs';
import { isThenable } from '../support/thenable';
import type { TripleCall, TripleInterceptor } from './call-options';

/** Wraps `send` in the interceptors, the first outermost. */
export function intercept(
  interceptors: readonly TripleInterceptor[],
  call: TripleCall,
  send: Observable<unknown>,
): Observable<unknown> {
  /** The request as the inner interceptors last left it. */
  let handedOn: unknown;
  const startingAt = (index: number): Observable<unknown> => {
    let given: { request: unknown } | undefined;
    return defer(() => {
      // When an outer interceptor retries, restore the request, so that the inner ones do not transform it twice.
      if (given && call.request === handedOn) call.request = given.request;
      given = { request: (handedOn = call.request) };
      if (index === interceptors.length) return send;
      const inner = startingAt(index + 1);
      const result = interceptors[index](call, () => inner);
      if (isObservable(result)) return result;
      if (!isThenable(result)) return inner;
      return from(result).pipe(mergeMap((resolved) => (isObservable(resolved) ? resolved : inner)));
    });
  };
  return startingAt(0);
}
