import { defer, isObservable } from 'rxjs';
import { bindGate } from '../../flow/keep-demand';
import { discard, toMessageStream } from '../../flow/paced';
import { TripleOutbound } from '../../flow/triple-outbound';
import type { ServerCall } from '../../server/server-call';
import { copyMetadata, type Method } from './handler-metadata';
import { TripleContext } from './triple-context';

const wrappers = new WeakSet<Method>();

export function isWrapper(method: Method): boolean {
  return wrappers.has(method);
}

/**
 * The function that Nest calls, outside every decorator's. It has metadata of its own, and turns what a stream's
 * handler returns into an Observable before the interceptors see it.
 */
export function wrapHandler(original: Method, name: string, passesContext: boolean): Method {
  function handler(this: unknown, ...args: unknown[]): unknown {
    // The context comes last, unless the method is also a gRPC handler.
    const call = TripleContext.claim(args[args.length - 1]) ?? TripleContext.claim(args[args.length - 2]);
    if (!call) return original.apply(this, args);
    if (!passesContext) args.pop();
    const result = original.apply(this, args);
    if (!call.method!.responseStream) return result;
    return isThenable(result) ? result.then((value) => bindReplies(value, call)) : bindReplies(result, call);
  }
  Object.defineProperty(handler, 'name', { value: name });
  copyMetadata(original, handler);
  wrappers.add(handler);
  return handler;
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
