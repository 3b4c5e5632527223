import { BaseRpcContext } from '@nestjs/microservices';
import type { TripleMetadata } from '../../protocol/metadata';
import type { TriplePeer } from '../../server/connection/peer';
import type { ServerCall } from '../../server/server-call';
import { packetMetadata } from './processing-hooks';

/** One call being served, whatever wire form it came in. */
export class TripleContext extends BaseRpcContext<[service: string, method: string]> {
  readonly #call: ServerCall;
  #isAnnounced = false;

  /** @internal */
  constructor(call: ServerCall) {
    super([call.service!.name, call.method!.name]);
    this.#call = call;
  }

  /** @internal */
  static callOf(context: unknown): ServerCall | undefined {
    return context instanceof TripleContext ? context.#call : undefined;
  }

  /**
   * Nest is about to run the call's handler.
   * @internal
   */
  static announce(context: TripleContext): TripleContext {
    context.#isAnnounced = true;
    return context;
  }

  /**
   * The call, for the first wrapper to ask: not for one reached through `super`, or called with the same context.
   * @internal
   */
  static claim(context: unknown): ServerCall | undefined {
    if (!(context instanceof TripleContext) || !context.#isAnnounced) return undefined;
    context.#isAnnounced = false;
    return context.#call;
  }

  /** The service's full name. */
  get service(): string {
    return this.args[0];
  }

  /** The method's name as the schema declares it. */
  get method(): string {
    return this.args[1];
  }

  /** Of the service variant that is answering. */
  get group(): string | undefined {
    return this.#call.service?.group;
  }

  get version(): string | undefined {
    return this.#call.service?.version;
  }

  /** The request's headers. */
  get metadata(): TripleMetadata {
    return this.#call.metadata;
  }

  /** Sent with the first reply; later changes are lost. */
  get responseHeaders(): TripleMetadata {
    return this.#call.responseHeaders;
  }

  /** Sent with the status. Dubbo Java reads its response attachments from here. */
  get responseTrailers(): TripleMetadata {
    return this.#call.responseTrailers;
  }

  /** In ms since the epoch; undefined if the caller set no timeout. */
  get deadline(): number | undefined {
    return this.#call.deadline;
  }

  /** Fires when the call is cut short, by the caller, its deadline or shutdown. Its reason is a `TripleError`. */
  get signal(): AbortSignal {
    return this.#call.signal;
  }

  get peer(): TriplePeer {
    return this.#call.peer;
  }

  /** Sends `responseHeaders` of a streamed reply now, rather than with its first message. */
  sendHeaders(): void {
    this.#call.sendHeaders();
  }

  /** The request's text headers that have one value, as the contexts of Nest's own transports give them. */
  getMetadata(): Record<string, string> | undefined {
    return packetMetadata(this.metadata);
  }

  /**
   * Version 3 of Nest's `CacheInterceptor` takes the context for Express's response, and caches nothing if that throws.
   * @internal
   */
  set(name: string, value: string): void {
    this.responseHeaders.set(name, value);
  }

  /**
   * The same, under Fastify in Nest 11.
   * @internal
   */
  header(name: string, value: string): void {
    this.set(name, value);
  }

  /**
   * The same, under Fastify in Nest 12.
   * @internal
   */
  setHeader(name: string, value: string): void {
    this.set(name, value);
  }
}
