import type { TripleMetadata } from '../../protocol/metadata';
import type { ServerCall } from '../../server/server-call';

/** The protected members of Nest's `Server` that hold the hooks. Early releases of Nest 11 have none. */
interface HookHolder {
  readonly transportId?: unknown;
  readonly onProcessingStartHook?: (
    transportId: unknown,
    context: unknown,
    done: () => Promise<void>,
  ) => unknown;
  readonly onProcessingEndHook?: (transportId: unknown, context: unknown) => void;
}

/** The hooks that instrumentation sets on a Nest transport, to run around each call. */
export class ProcessingHooks {
  private readonly server: HookHolder;
  /**
   * Nest's default start hook. It is an own property, so we can recognise a user's hook only by comparing
   * with it.
   */
  private readonly defaultStart: unknown;

  constructor(readonly strategy: object) {
    this.server = strategy;
    this.defaultStart = this.server.onProcessingStartHook;
  }

  get areSet(): boolean {
    return this.server.onProcessingStartHook !== this.defaultStart || !!this.server.onProcessingEndHook;
  }

  around(call: ServerCall, run: () => void, startContext: unknown, endContext: unknown): void {
    const { onProcessingStartHook: start, onProcessingEndHook: end, transportId } = this.server;
    if (end) call.onSettled(() => end(transportId, endContext));
    if (!start || start === this.defaultStart) return run();
    const done = (): Promise<void> =>
      new Promise((resolve) => {
        call.onSettled(() => resolve());
        if (!call.isSettled) run();
      });
    Promise.resolve(start(transportId, startContext, done)).catch((error) => call.fail(error));
  }
}

/**
 * Returns the entries that have a single text value, for `getMetadata()`. Returns undefined if there are
 * none.
 */
export function packetMetadata(metadata: TripleMetadata): Record<string, string> | undefined {
  const entries = [...metadata].flatMap(([key, value]) =>
    typeof value === 'string' && metadata.getAll(key).length === 1 ? [[key.toLowerCase(), value]] : [],
  );
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
