import { detached, reportEnd } from '../../protocol/dubbo/callback-end';
import { callbackLost, CallbackTable, isRelease } from '../../protocol/dubbo/callback-table';
import type { TripleError } from '../../protocol/triple-error';
import type { TransportLogger } from '../../support/logger';
import type { AttemptListener, Invocation } from '../invocation';
import type { RemoteMethod } from '../remote-method';
import type { CallbackArgument } from './callback-arguments';

interface LiveCallback extends CallbackArgument {
  /** The method that the callback was passed to. */
  readonly method: RemoteMethod;
  readonly client: Invocation['client'];
  readonly stopRetaining?: () => void;
}

/** The objects that a provider may call over one connection. */
export class ClientCallbacks {
  readonly table = new CallbackTable<LiveCallback>();

  constructor(
    private readonly logger: TransportLogger,
    private readonly onRemoved: () => void,
  ) {}

  /**
   * Registers or releases the callbacks of a call. Returns a function that undoes the registration if the provider
   * rejects the call.
   * @throws TripleError if a callback is over the limit.
   */
  pass(passed: readonly CallbackArgument[], invocation: Invocation, listener: AttemptListener): () => void {
    const { method, client, parameters } = invocation;
    const parameter = (key: string): string | undefined => parameters?.[key];
    const registered: LiveCallback[] = [];
    // Don't report the end of these callbacks: the user gets the call's own error.
    const undo = (): void => registered.forEach((entry) => this.table.undo(entry) && this.release(entry));
    try {
      for (const argument of passed) {
        const create = (): LiveCallback => ({
          ...argument,
          method,
          client,
          stopRetaining: listener.retain?.(),
        });
        if (isRelease(parameter, method.name, argument.index)) this.end(this.table.find(argument));
        else registered.push(this.table.register(argument, parameter, create));
      }
    } catch (error) {
      undo();
      throw error;
    }
    return undo;
  }

  /** Ends all callbacks after the connection has closed. */
  endAll(error: TripleError): void {
    for (const entry of this.table.list()) this.end(entry, entry.client.isClosed ? undefined : error);
  }

  private end(entry: LiveCallback | undefined, error?: TripleError): void {
    if (!entry || !this.table.remove(entry)) return;
    this.release(entry);
    const { method, interfaceName: callback } = entry;
    if (error) {
      const event = { service: method.service.name, method: method.name, callback, reason: error.message };
      callbackLost.publish({ side: 'client', ...event }, this.logger);
    }
    // Report in the next tick. The user's listener may start a call or close the client, and a request may be half
    // written.
    detached(() => process.nextTick(reportEnd, entry.callback, error, this.logger));
  }

  private release(entry: LiveCallback): void {
    entry.stopRetaining?.();
    this.onRemoved();
  }
}
