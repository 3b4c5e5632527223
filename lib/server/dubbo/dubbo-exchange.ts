import { wasRejectedBeforeRunning } from '../../protocol/dubbo/callback-table';
import { type DubboHeader, serializationId, TWO_WAY } from '../../protocol/dubbo/dubbo-frames';
import { DubboStatus, dubboStatusOf } from '../../protocol/http/http-status';
import type { TripleMetadata } from '../../protocol/metadata';
import { quote } from '../../support/quote';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import { JavaService } from '../../schema/java/definition/java-schema';
import {
  addAttachments,
  type Attachments,
  metadataOf,
  readAttachments,
} from '../../schema/java/wire/attachments';
import * as body from '../../schema/java/wire/dubbo-body';
import * as serving from '../../schema/java/wire/dubbo-serving';
import { type JavaCall, readCall, readCallOf } from '../../schema/java/wire/java-call';
import { HESSIAN2, type Serializer } from '../../schema/java/wire/serialization';
import { codecError } from '../../schema/value-error';
import type { CallHost } from '../call-host';
import type { Exchange } from '../exchange';
import type { TriplePeer } from '../connection/peer';
import type { MountedService } from '../method-router';
import { needsStreaming, ServerCall } from '../server-call';
import type { BoundRequest, ServerCallbacks } from './server-callbacks';

/** One dubbo:// call. */
export class DubboExchange implements Exchange {
  readonly protocol = 'dubbo';
  readonly call: ServerCall;
  private attachments: Attachments = {};
  /** Set once the handler is about to run. */
  private invoked?: JavaCall;
  private context = body.PLAIN_CONTEXT;
  /** The request's serialization, once it is known to be supported. */
  private serializer: Serializer = HESSIAN2;
  private sendsAttachments = true;
  private bound?: BoundRequest;

  constructor(
    private readonly host: CallHost,
    readonly peer: TriplePeer,
    private readonly send: (serialization: number, status: DubboStatus, body: Uint8Array) => void,
  ) {
    this.call = new ServerCall(host, this);
  }

  start(
    { flags }: DubboHeader,
    bytes: Buffer | TripleError,
    connection: { readonly callbacks: ServerCallbacks },
  ): void {
    const { call } = this;
    try {
      this.serializer = body.serializerOf(flags);
      if (bytes instanceof TripleError) throw bytes;
      const [service, read] = this.readRequest(bytes);
      // Ignore the timeout of a one-way call. Java sends one, although nobody waits for a reply.
      const timeout = flags & TWO_WAY ? Number(this.attachments.timeout) : 0;
      call.begin(`/${service.name}/${read.method?.name}`, timeout > 0 ? timeout : undefined);
      if (read.method) call.route(service, read.method);
      if (read.method?.callbacks)
        this.bound = connection.callbacks.bind(service, read, this.attachments, this.serializer.name);
      this.invoked = read;
      call.invoke(this.bound ? this.bound.request : read.request);
    } catch (error) {
      call.abort(codecError(error, 'The request'));
    }
  }

  readMetadata(): TripleMetadata {
    return metadataOf(this.attachments);
  }

  hasMetadata(key: string): boolean {
    return this.attachments[key] != null;
  }

  reply(message: unknown): void {
    const encode = (): Buffer => serving.encodeResult(this.replyForm(), this.invoked!, message);
    this.respond(DubboStatus.OK, this.call.encodeReply({ encode }, message));
  }

  finish(error = new TripleError(TripleCode.INTERNAL)): void {
    const { code, message } = this.call.statusOf(error);
    const { refusedBy } = this.call;
    const invoked = refusedBy ? undefined : this.invoked;
    // Send a handler's failure as an exception with status OK, because Java retries a call after any other status.
    if (invoked && code !== TripleCode.DEADLINE_EXCEEDED) {
      try {
        return this.respond(DubboStatus.OK, serving.encodeException(this.replyForm(), invoked, error));
      } catch (cause) {
        this.host.logger.error(codecError(cause, 'An exception could not be sent').message);
      }
    }
    const isUnprocessed = refusedBy || (!invoked && code === TripleCode.RESOURCE_EXHAUSTED);
    const status = isUnprocessed ? DubboStatus.POOL_EXHAUSTED : dubboStatusOf(code);
    this.respond(status, body.encodeErrorText(message, this.serializer));
  }

  private respond(status: DubboStatus, bytes: Uint8Array): void {
    if (this.bound && wasRejectedBeforeRunning(status)) this.bound.undo();
    this.send(serializationId(this.serializer.name), status, bytes);
  }

  /**
   * Decodes the request and finds its service. The group follows the arguments on the wire, so this first reads with
   * any variant's schema, and reads again if the group selects another schema.
   */
  private readRequest(bytes: Buffer, known?: MountedService): [MountedService, JavaCall] {
    const input = this.serializer.reader(bytes, body.PLAIN_CONTEXT);
    const head = serving.readRequestHead(input);
    const { name, version, methodName } = head;
    this.sendsAttachments = body.readsAttachments(head.protocolVersion);
    const path = `/${name}/${methodName}`;
    const service = known ?? this.host.router.anyVariantAt(path);
    const { schema } = service;
    if (!(schema instanceof JavaService))
      throw new TripleError(
        TripleCode.UNIMPLEMENTED,
        `${quote(name)} is a protobuf service, which needs Triple`,
      );
    const method = methodName.startsWith('$') ? undefined : serving.methodNamedBy(head, schema.methods);
    if (method?.requestStream || method?.responseStream) throw needsStreaming(service, method);
    this.context = input.context = schema.context;
    const read = method
      ? readCallOf(method, input)
      : readCall(schema.methods, methodName, serving.typeNamesIn(head), input);
    this.attachments = readAttachments(input);
    const { group } = this.attachments;
    const chosen = this.host.router.find(
      path,
      typeof group === 'string' ? group : undefined,
      version,
    ).service;
    return chosen.schema === schema ? [chosen, read] : this.readRequest(bytes, chosen);
  }

  private replyForm(): serving.ReplyForm {
    const { headersToSend, trailersToSend } = this.call;
    return {
      serializer: this.serializer,
      context: this.context,
      maxMessageBytes: this.host.settings.limits.maxMessageBytes,
      attachments: this.sendsAttachments
        ? addAttachments(trailersToSend, addAttachments(headersToSend, {}))
        : undefined,
    };
  }
}
