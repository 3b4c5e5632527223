import { lastValueFrom, type Observable } from 'rxjs';
import { TripleInbound } from '../../flow/triple-inbound';

export type StubMethod = (...args: unknown[]) => Observable<unknown>;

/** A stub whose single replies are promises. It has the methods of `stub`, under all their spellings. */
export function withPromises(stub: object): object {
  const descriptors = Object.entries(Object.getOwnPropertyDescriptors(stub));
  return Object.defineProperties(
    {},
    Object.fromEntries(descriptors.map(([name, each]) => [name, { ...each, value: promising(each.value) }])),
  );
}

export function promising(method: StubMethod): (...args: unknown[]) => unknown {
  return (...args) => {
    const replies = method(...args);
    // An interceptor or a fallback may end a call without a reply.
    return replies instanceof TripleInbound ? replies : lastValueFrom(replies, { defaultValue: undefined });
  };
}
