import { types } from 'node:util';
import { defer, isObservable, type Observable } from 'rxjs';
import { discard, toMessageStream } from '../flow/sources/paced';
import { bindGate, offering } from '../flow/reader';
import { pipedFrom } from '../flow/rxjs-links';
import { isThenable } from '../support/thenable';
import type { ServerCall } from './server-call';

/** Runs the user's own method, inside whatever interceptors there are, and ties a streamed result to the call. */
export function runHandler(
  call: ServerCall,
  handler: (...args: unknown[]) => unknown,
  instance: unknown,
  args: unknown[],
): unknown {
  call.checkDeadline();
  call.requests?.beginRun();
  call.noteHandlerContext();
  if (!call.method!.responseStream) return holdSlotFor(handler.apply(instance, args), call);
  // With an interceptor, the method runs while the call subscribes to the reply. Hide the reply's gate from it, because
  // the streams that the method itself subscribes to are not the reply.
  const result = holdSlotFor(
    offering(undefined, undefined, () => handler.apply(instance, args)),
    call,
  );
  return isThenable(result) && !isObservable(result)
    ? result.then((value) => bindReplies(value, call))
    : bindReplies(result, call);
}

/** Keeps the call's `executes` slot until the method has really ended, which may be long after its caller gave up. */
function holdSlotFor(result: unknown, call: ServerCall): unknown {
  const { slot } = call;
  if (!slot || isObservable(result)) return result;
  if (isThenable(result)) {
    // A query builder runs again for each `then`, so everyone gets this one promise.
    const work = Promise.resolve(result);
    slot.holdUntil(work);
    return work;
  }
  if (types.isGeneratorObject(result) && Symbol.asyncIterator in result) {
    // `return` resolves only after the generator's current step, which is when its work has really ended.
    const ended = new Promise((resolve) => call.onSettled(resolve));
    slot.holdUntil(ended.then(() => result.return(undefined)));
  }
  return result;
}

function bindReplies(result: unknown, call: ServerCall): Observable<unknown> {
  const replies = toMessageStream(result === undefined ? [] : result);
  let isRead = false;
  call.onSettled(() => isRead || discard(replies));
  const noted = defer(() => {
    isRead = true;
    call.noteStreamGiven();
    return replies;
  });
  // Bind the gate explicitly, because an interceptor may break the chain of subscribers that leads to it.
  return bindGate(call.gate, pipedFrom(replies, noted));
}
