import { AsyncLocalStorage } from 'node:async_hooks';
import type { CallParent } from '../client/call-options';
import { TAG_KEY } from '../protocol/tags';
import type { ServerExtension } from '../server/extension';
import type { ServerCall } from '../server/server-call';
import { type MetadataFilter, metadataFilter } from './propagated-keys';

/**
 * What the outgoing calls of a handler take from the incoming call. They always take its deadline, its
 * cancellation, and its trace and transaction keys.
 */
export interface PropagationOptions {
  /**
   * More metadata keys to pass on, in any letter case. `'all'` passes on every key except standard HTTP
   * headers, as Dubbo Java does. Default: none.
   *
   * Do not use `'all'` if callers send secrets under other names, or if they are not trusted.
   *
   * These keys are never passed on, and you get a warning if you list one:
   *
   * - `authorization`, `proxy-authorization`, `cookie`, `x-api-key`, `x-auth-token`, `token`, `username`,
   *   `password`, `ak` and `signature`.
   * - Dubbo's keys for one call, such as `group`, `version`, `timeout`, `generic`, `remote.application`,
   *   `dubbo.tag` and `dubbo.force.tag`.
   *
   * `'all'` also leaves out `timestamp` and `consumer` in a call that is signed with an access key.
   */
  attachments?: 'all' | readonly string[];
  /**
   * Passes on the caller's `dubbo.tag` and routes by it, so a canary request stays on canary providers.
   * Default: false.
   */
  tag?: boolean;
}

interface Served {
  readonly call: ServerCall;
  readonly filter: MetadataFilter;
  readonly passesTag: boolean;
}

// An AsyncLocalStorage costs nothing until its first `run`, so servers without `propagation` do not pay for
// it.
const served = new AsyncLocalStorage<Served>();

/** Makes each call the parent of the calls that its handler makes. */
export function propagation({ attachments = [], tag = false }: PropagationOptions): ServerExtension {
  return {
    prepare(host) {
      const { dispatch } = host;
      const filter = metadataFilter(attachments, host.logger);
      host.dispatch = (handler, request, call) =>
        served.run({ call, filter, passesTag: tag }, dispatch, handler, request, call);
    },
  };
}

/**
 * Returns the incoming call that the running code belongs to. After that call has succeeded, it returns
 * undefined, so that later work, such as a timer, is not limited by its deadline.
 */
export function ambientParent(): CallParent | undefined {
  const current = served.getStore();
  if (!current || (current.call.isSettled && !current.call.signal.aborted)) return undefined;
  const { deadline, signal, metadata } = current.call;
  const tag = (current.passesTag && metadata.get(TAG_KEY)) || undefined;
  return { deadline, signal, metadata, propagated: { metadata: current.filter(metadata), tag } };
}
