import { defer, from, isObservable, mergeMap, type Observable } from 'rxjs';
import type { Gate } from '../flow/gate';
import { bindGate } from '../flow/keep-demand';
import type { TripleCall, TripleInterceptor } from './call-options';

/** Wraps `send` in the interceptors. The reader's gate is handed on across those that are async. */
export function intercept(
  interceptors: readonly TripleInterceptor[],
  call: TripleCall,
  gate: Gate,
  send: Observable<unknown>,
): Observable<unknown> {
  return interceptors.reduceRight(
    (inner, interceptor) =>
      defer(() => {
        const result = interceptor(call, () => inner);
        if (isObservable(result)) return result;
        if (typeof result?.then !== 'function') return inner;
        return from(result).pipe(
          mergeMap((resolved) => bindGate(gate, isObservable(resolved) ? resolved : inner)),
        );
      }),
    send,
  );
}
