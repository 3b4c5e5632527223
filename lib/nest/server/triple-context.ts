import { BaseRpcContext } from '@nestjs/microservices';
import type { TripleMetadata } from '../../protocol/metadata';
import type { TriplePeer } from '../../server/connection/peer';
import type { ServerCall } from '../../server/server-call';
import { packetMetadata } from './processing-hooks';

/**
 * The context of one incoming call, with its metadata, deadline and caller. A handler gets it after the
 * request, or through `@Ctx()`. A guard or an interceptor gets it from `switchToRpc().getContext()`.
 *
 * To make an outgoing call end with this one, pass `{ parent: context }` as its options. If you pass the
 * context itself as the options, all the caller's metadata is forwarded, including `authorization`.
 *
 * @example
 * ```ts
 * import type { TripleContext } from 'nestjs-triple';
 *
 * function greet({ name }: { name: string }, context: TripleContext) {
 *   context.responseTrailers.set('served-by', 'blue');
 *   return { text: `Hi ${name} of ${context.metadata.get('tenant')}` };
 * }
 * ```
 */
export class TripleContext extends BaseRpcContext<[service: string, method: string]> {
  readonly #call: ServerCall;
  #isDispatched = false;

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
   * Marks that Nest is about to run the call's handler.
   * @internal
   */
  static markDispatched(context: TripleContext): TripleContext {
    context.#isDispatched = true;
    return context;
  }

  /**
   * Returns the call once after `markDispatched`, so that only the outermost handler wrapper runs it. A
   * handler that is then called through `super`, or with the same context, gets undefined.
   * @internal
   */
  static takeCall(context: unknown): ServerCall | undefined {
    if (!(context instanceof TripleContext) || !context.#isDispatched) return undefined;
    context.#isDispatched = false;
    return context.#call;
  }

  /** The full name of the service. */
  get service(): string {
    return this.args[0];
  }

  /** The name of the method, as the schema declares it. */
  get method(): string {
    return this.args[1];
  }

  /** The group of the service that handles the call, if it has one. */
  get group(): string | undefined {
    return this.#call.service?.group;
  }

  /** The version of the service that handles the call, if it has one. */
  get version(): string | undefined {
    return this.#call.service?.version;
  }

  /**
   * The request headers, which Dubbo calls attachments. A token or credentials that the server has checked
   * itself are removed.
   */
  get metadata(): TripleMetadata {
    return this.#call.metadata;
  }

  /** The response headers. They are sent with the first reply, so later changes have no effect. */
  get responseHeaders(): TripleMetadata {
    return this.#call.responseHeaders;
  }

  /**
   * The response trailers, which are sent when the call ends. Dubbo Java reads them as response attachments.
   */
  get responseTrailers(): TripleMetadata {
    return this.#call.responseTrailers;
  }

  /**
   * The time by which the call must end, in ms since the epoch. It is undefined if the caller set no timeout.
   */
  get deadline(): number | undefined {
    return this.#call.deadline;
  }

  /**
   * Aborts when the caller cancels, the deadline passes or shutdown ends the call. Its reason is a
   * `TripleError`. Pass it to slow work, such as `fetch`, to stop that work too.
   */
  get signal(): AbortSignal {
    return this.#call.signal;
  }

  /** The caller's `host` and `port`, and its `certificate` under mutual TLS. */
  get peer(): TriplePeer {
    return this.#call.peer;
  }

  /** Sends the `responseHeaders` of a streamed reply now, instead of with its first message. */
  sendHeaders(): void {
    this.#call.sendHeaders();
  }

  /**
   * Returns the request headers that have a single text value, as a plain object with lower-case keys, or
   * `undefined` if there are none. The contexts of Nest's own transports have the same method.
   */
  getMetadata(): Record<string, string> | undefined {
    return packetMetadata(this.metadata);
  }

  /**
   * Sets a response header. Version 3 of Nest's `CacheInterceptor` calls this as if the context were
   * Express's response, and caches nothing if it throws.
   * @internal
   */
  set(name: string, value: string): void {
    this.responseHeaders.set(name, value);
  }

  /**
   * The name under which `CacheInterceptor` calls `set` with Fastify in Nest 11.
   * @internal
   */
  header(name: string, value: string): void {
    this.set(name, value);
  }

  /**
   * The name under which `CacheInterceptor` calls `set` with Fastify in Nest 12.
   * @internal
   */
  setHeader(name: string, value: string): void {
    this.set(name, value);
  }
}
