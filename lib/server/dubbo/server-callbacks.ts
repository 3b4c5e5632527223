import { reportStubEnd } from '../../protocol/dubbo/callback-end';
import * as table from '../../protocol/dubbo/callback-table';
import type { DubboHeader, ReplyListener } from '../../protocol/dubbo/dubbo-frames';
import { readInteger } from '../../protocol/parameters';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import type { Attachments } from '../../schema/java/wire/attachments';
import type { JavaCall } from '../../schema/java/wire/java-call';
import type { ServiceSchema } from '../../schema/service-schema';
import type { TransportLogger } from '../../support/logger';
import type { CallHost } from '../call-host';
import type { ServedService } from '../call-owner';

/** All that a stub needs to call one callback of a consumer. */
export interface CallbackLink {
  readonly schema: ServiceSchema;
  /** Dubbo's name of the serialization that the consumer used. */
  readonly serialization: string;
  /** The attachments with which the consumer finds the callback and authorises the call. */
  readonly attachments: Attachments;
  /** Reads a parameter of the service that received the callback. */
  readonly parameter: table.ReadParameter;
  readonly logger: TransportLogger;
  /**
   * Sends a call to the callback. Without `onReply` it is one-way. Returns a function that stops waiting for the reply.
   * @throws TripleError if the callback has ended, or a limit is reached.
   */
  request(body: Uint8Array, onReply?: ReplyListener): () => void;
}

export type CreateStub = (link: CallbackLink) => object;

export interface CallbackConnection {
  /** @throws TripleError if the request is too large, or the consumer is not reading. */
  sendRequest(id: number, serialization: string, body: Uint8Array, isTwoWay: boolean): void;
  /** The number of live callbacks has changed. */
  onCallbacksChanged(): void;
}

interface LiveCallback extends table.TableEntry {
  /** The service and method of the call that registered it. */
  readonly service: string;
  readonly method: string;
  readonly stub: object;
  /** Set once the callback has ended. Later calls to it fail with this error. */
  ending?: TripleError;
}

/** A request whose callback arguments are stubs. */
export interface BoundRequest {
  readonly request: unknown;
  /** Unregisters the callbacks. Use it when the call is rejected, because the consumer then forgets them too. */
  undo(): void;
}

/** The callbacks that the consumer on one connection has passed, and the calls to them that await a reply. */
export class ServerCallbacks {
  private readonly live = new table.CallbackTable<LiveCallback>();
  private readonly pending = new Map<number, ReplyListener>();
  private nextId = 1;

  constructor(
    private readonly connection: CallbackConnection,
    private readonly host: CallHost,
    private readonly createStub: CreateStub,
  ) {}

  get size(): number {
    return this.live.size;
  }

  /**
   * Registers or releases a call's callbacks, and takes their ids out of its attachments.
   * @throws TripleError if an id is missing, or a callback is over the limit.
   */
  bind(
    service: ServedService,
    call: JavaCall,
    attachments: Attachments,
    serialization: string,
  ): BoundRequest {
    const { name: method, arity, callbacks = [] } = call.method!;
    const parameter: table.ReadParameter = (key) => service.settings?.parameter(key);
    const args = arity === 1 ? [call.request] : (call.request as unknown[]);
    const registered: LiveCallback[] = [];
    const undo = (): void => {
      for (const entry of registered) if (this.live.undo(entry)) this.onEnded(entry);
    };
    try {
      for (const { index, schema } of callbacks) {
        const key = { interfaceName: schema.name, id: takeId(attachments, method, index) };
        if (table.isRelease(parameter, method, index)) {
          args[index] = this.release(key);
          continue;
        }
        // A Java consumer checks the group and the token that it called with.
        const naming = { [table.INSTANCE_KEY]: key.id, group: attachments.group, token: attachments.token };
        const create = (): LiveCallback => {
          const stub = this.createStub({
            schema,
            serialization,
            attachments: naming,
            parameter,
            logger: this.host.logger,
            request: (body, onReply) => this.request(entry, serialization, body, onReply),
          });
          return { ...key, service: service.name, method, stub };
        };
        const entry: LiveCallback = this.live.register(key, parameter, create);
        registered.push(entry);
        args[index] = entry.stub;
      }
    } catch (error) {
      undo();
      throw error;
    }
    this.connection.onCallbacksChanged();
    return { request: arity === 1 ? args[0] : args, undo };
  }

  onReply(header: DubboHeader, body: Buffer | TripleError): void {
    const listener = this.pending.get(Number(header.id));
    this.pending.delete(Number(header.id));
    listener?.(header, body);
  }

  /** Ends all callbacks and pending calls after the connection has closed. The loss is logged unless `isExpected`. */
  endAll(reason: string, isExpected: boolean): void {
    const lost = (): TripleError => new TripleError(TripleCode.UNAVAILABLE, reason);
    for (const entry of this.live.list()) {
      const { service, method, interfaceName: callback } = entry;
      this.live.remove(entry);
      if (!isExpected)
        table.callbackLost.publish({ side: 'server', service, method, callback, reason }, this.host.logger);
      this.onEnded(entry, lost());
    }
    const listeners = [...this.pending.values()];
    this.pending.clear();
    for (const listener of listeners) listener(undefined, lost());
  }

  /** As in Java, the handler gets the stub that was registered, or null. */
  private release(key: table.TableEntry): object | null {
    const entry = this.live.find(key);
    if (entry && this.live.remove(entry)) this.onEnded(entry);
    return entry?.stub ?? null;
  }

  private onEnded(entry: LiveCallback, error?: TripleError): void {
    entry.ending =
      error ??
      new TripleError(
        TripleCode.FAILED_PRECONDITION,
        `The callback ${entry.interfaceName} has been released`,
      );
    this.connection.onCallbacksChanged();
    reportStubEnd(entry.stub, error, this.host.logger);
  }

  private request(
    { ending }: LiveCallback,
    serialization: string,
    body: Uint8Array,
    onReply?: ReplyListener,
  ): () => void {
    if (ending) throw new TripleError(ending.code, ending.message);
    const { maxConcurrentCalls } = this.host.settings.limits;
    if (onReply && this.pending.size >= maxConcurrentCalls) {
      const message = `The consumer has not answered maxConcurrentCalls (${maxConcurrentCalls}) calls to its callbacks`;
      throw new TripleError(TripleCode.RESOURCE_EXHAUSTED, message);
    }
    const id = this.nextId++;
    this.connection.sendRequest(id, serialization, body, onReply !== undefined);
    if (onReply) this.pending.set(id, onReply);
    return () => void this.pending.delete(id);
  }
}

/**
 * Removes a callback's id from the attachments and returns it, so that it is not passed on with the call's metadata.
 */
function takeId(attachments: Attachments, method: string, index: number): string {
  const key = table.argumentKey(index);
  const id = attachments[key];
  delete attachments[key];
  if (typeof id === 'string' && id.length <= 11 && readInteger(id) !== undefined) return id;
  throw new TripleError(
    TripleCode.INVALID_ARGUMENT,
    `Argument ${index} of ${method} is a callback, but was not sent as one. A generic call cannot pass one, ` +
      `and a consumer that has no registry needs ${table.callbackKey(method, index)} in its url`,
  );
}
