import { AsyncLocalStorage } from 'node:async_hooks';
import type { CallParent } from '../client/call-options';
import { TAG_KEY } from '../protocol/tags';
import type { ServerExtension } from '../server/extension';
import type { ServerCall } from '../server/server-call';
import { type MetadataFilter, metadataFilter } from './propagated-keys';

/** What the calls that a handler makes carry on, besides the deadline, the cancellation, and trace and transaction keys. */
export interface PropagationOptions {
  /** Further keys of the caller's metadata, or `'all'` as Dubbo Java does. Credentials are never passed on. Default: none. */
  attachments?: 'all' | readonly string[];
  /** Route them by the caller's `dubbo.tag`, and send it on. Default: false. */
  tag?: boolean;
}

interface Served {
  readonly call: ServerCall;
  readonly filter: MetadataFilter;
  readonly passesTag: boolean;
}

// Costs nothing until the first `run`.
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

/** Work that outlives a call which ended well, such as a timer it started, is no longer bound by it. */
export function ambientParent(): CallParent | undefined {
  const current = served.getStore();
  if (!current || (current.call.isSettled && !current.call.signal.aborted)) return undefined;
  const { deadline, signal, metadata } = current.call;
  const tag = (current.passesTag && metadata.get(TAG_KEY)) || undefined;
  return { deadline, signal, metadata, propagated: { metadata: current.filter(metadata), tag } };
}
