import { lastValueFrom, type Observable } from 'rxjs';
import { TripleInbound } from '../../flow/triple-inbound';

export type StubMethod = (...args: unknown[]) => Observable<unknown>;

/**
 * Copies a stub so that its methods return promises for single replies. Non-enumerable spellings of methods
 * are copied too.
 */
export function withPromises(stub: object): object {
  const descriptors = Object.entries(Object.getOwnPropertyDescriptors(stub));
  return Object.defineProperties(
    {},
    Object.fromEntries(
      descriptors.map(([name, each]) => [name, { ...each, value: returningPromise(each.value) }]),
    ),
  );
}

export function returningPromise(method: StubMethod): (...args: unknown[]) => unknown {
  return (...args) => {
    const replies = method(...args);
    // An interceptor or a fallback may end a call without a reply.
    return replies instanceof TripleInbound ? replies : lastValueFrom(replies, { defaultValue: undefined });
  };
}
