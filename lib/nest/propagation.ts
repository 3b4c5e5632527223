import { AsyncLocalStorage } from 'node:async_hooks';
import type { CallParent } from '../client/call-options';
import type { ServerExtension } from '../server/extension';
import type { ServerCall } from '../server/server-call';

// Costs nothing until the first `run`.
const servedCall = new AsyncLocalStorage<ServerCall>();

/** Makes each call the parent of the calls that its handler makes. */
export const propagation: ServerExtension = {
  prepare(host) {
    const { dispatch } = host;
    host.dispatch = (handler, request, call) => servedCall.run(call, dispatch, handler, request, call);
  },
};

/** Work that outlives a call which ended well, such as a timer it started, is no longer bound by it. */
export function ambientParent(): CallParent | undefined {
  const call = servedCall.getStore();
  return call && (!call.isSettled || call.signal.aborted) ? call : undefined;
}
