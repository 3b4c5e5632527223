import { runHandler } from '../../../server/run-handler';
import { copyMetadata, type Method } from './handler-metadata';
import { TripleContext } from '../triple-context';

const wrappers = new WeakSet<Method>();

export function isWrapper(method: Method): boolean {
  return wrappers.has(method);
}

/**
 * Returns the function that Nest calls, which wraps those of all other decorators. It has its own copy of the
 * metadata. It turns the result of a stream's handler into an Observable before the interceptors see it.
 */
export function wrapHandler(original: Method, name: string, passesContext: boolean): Method {
  function handler(this: unknown, ...args: unknown[]): unknown {
    // The context comes last, unless the method is also a gRPC handler.
    const call =
      TripleContext.takeCall(args[args.length - 1]) ?? TripleContext.takeCall(args[args.length - 2]);
    if (!call) return original.apply(this, args);
    if (!passesContext) args.pop();
    return runHandler(call, original, this, args);
  }
  Object.defineProperty(handler, 'name', { value: name });
  copyMetadata(original, handler);
  wrappers.add(handler);
  return handler;
}
