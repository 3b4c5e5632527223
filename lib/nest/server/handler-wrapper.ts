import { defer, isObservable } from 'rxjs';
import { bindGate } from '../../flow/keep-demand';
import { discard, toMessageStream } from '../../flow/paced';
import { TripleOutbound } from '../../flow/triple-outbound';
import type { ServerCall } from '../../server/server-call';
import { TripleContext } from './triple-context';

export type Method = (...args: unknown[]) => unknown;

/** The last argument when Nest calls a handler for a Triple call. Without it, the method is being called directly. */
export class CallMarker {
  constructor(readonly context: TripleContext) {}
}

/**
 * Wraps a handler so that its own return value is bound to the call's gate. Nest subscribes to it later, from
 * a promise and behind the interceptors, where the gate that the transport exposes is long gone.
 */
export function wrapHandler(original: Method, passesContext: boolean): Method {
  function handler(this: unknown, ...args: unknown[]): unknown {
    const marker = args[args.length - 1];
    if (!(marker instanceof CallMarker)) return original.apply(this, args);
    if (passesContext) args[args.length - 1] = marker.context;
    else args.pop();
    const result = original.apply(this, args);
    const call = TripleContext.callOf(marker.context)!;
    if (!call.method!.responseStream) return result;
    return isThenable(result) ? result.then((value) => bindReplies(value, call)) : bindReplies(result, call);
  }
  return standingIn(handler, original);
}

/** The same behaviour in a function whose metadata can change without touching the original's. */
export function copyOf(original: Method): Method {
  return standingIn(function (this: unknown, ...args) {
    return original.apply(this, args);
  }, original);
}

/** Guards, filters and Nest itself look a handler up by its name and metadata. */
function standingIn(replacement: Method, original: Method): Method {
  Object.defineProperty(replacement, 'name', { value: original.name });
  for (const key of Reflect.getOwnMetadataKeys(original)) {
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, original), replacement);
  }
  return replacement;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function' && !isObservable(value);
}

function bindReplies(result: unknown, call: ServerCall): unknown {
  const replies = toMessageStream(result === undefined ? [] : result);
  let isRead = false;
  call.onSettled(() => {
    if (isRead) return;
    discard(result);
    if (result instanceof TripleOutbound) result.cancel();
  });
  return bindGate(
    call.gate,
    defer(() => {
      isRead = true;
      return replies;
    }),
  );
}
