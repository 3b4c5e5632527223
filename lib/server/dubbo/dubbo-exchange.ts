import { type DubboHeader, serializationId, TWO_WAY } from '../../protocol/dubbo/dubbo-frames';
import { DubboStatus, dubboStatusOf } from '../../protocol/http/http-status';
import { messageTooLarge } from '../../protocol/limits';
import type { TripleMetadata } from '../../protocol/metadata';
import { quote } from '../../support/quote';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import { JavaService } from '../../schema/java/definition/java-schema';
import { namesInDescriptor, STRING } from '../../schema/java/definition/java-type';
import { JavaException, travelsAsException, writeException } from '../../schema/java/values/java-exception';
import {
  addAttachments,
  type Attachments,
  metadataOf,
  readAttachments,
  writeAttachments,
} from '../../schema/java/wire/attachments';
import * as body from '../../schema/java/wire/dubbo-body';
import {
  chooseOverload,
  type JavaCall,
  readCall,
  readCallOf,
  writeResult,
} from '../../schema/java/wire/java-call';
import { type BodyWriter, HESSIAN2, type Serializer } from '../../schema/java/wire/serialization';
import { codecError } from '../../schema/value-error';
import type { CallHost } from '../call-host';
import type { Exchange } from '../exchange';
import type { TriplePeer } from '../connection/peer';
import type { MountedService } from '../router';
import { needsStreaming, ServerCall } from '../server-call';

/** 255 parameters of long class names. */
const MAX_DESCRIPTOR_LENGTH = 32_768;

/** One dubbo:// call. */
export class DubboExchange implements Exchange {
  readonly protocol = 'dubbo';
  readonly call: ServerCall;
  private attachments: Attachments = {};
  /** Set once the handler is about to run. */
  private invoked?: JavaCall;
  private context = body.PLAIN_CONTEXT;
  /** The request's, once that is known to be one of ours. */
  private serializer: Serializer = HESSIAN2;
  private sendsAttachments = true;

  constructor(
    private readonly host: CallHost,
    readonly peer: TriplePeer,
    private readonly send: (serialization: number, status: DubboStatus, body: Uint8Array) => void,
  ) {
    this.call = new ServerCall(host, this);
  }

  start({ flags }: DubboHeader, bytes: Buffer | TripleError): void {
    const { call } = this;
    try {
      this.serializer = body.serializerOf(flags);
      if (bytes instanceof TripleError) throw bytes;
      const [service, read] = this.readRequest(bytes);
      // Java states its timeout on a one-way call too, though nobody waits for that.
      const timeout = flags & TWO_WAY ? Number(this.attachments.timeout) : 0;
      call.begin(`/${service.name}/${read.method?.name}`, timeout > 0 ? timeout : undefined);
      if (read.method) call.route(service, read.method);
      this.invoked = read;
      call.invoke(read.request);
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
    const invoked = this.invoked!;
    const isNull =
      (message ?? null) === null && !invoked.returns.isPrimitive && invoked.returns.kind !== 'optional';
    const encode = (): Buffer =>
      this.encodeReply(
        isNull ? body.NO_VALUE : body.VALUE,
        (writer) => isNull || writeResult(message, invoked, writer),
      );
    this.respond(DubboStatus.OK, this.call.encodeReply({ encode }, message));
  }

  finish(error = new TripleError(TripleCode.INTERNAL)): void {
    const { code, message } = this.call.statusOf(error);
    const { refusedBy } = this.call;
    const invoked = refusedBy ? undefined : this.invoked;
    // Java sends a call again after any status but OK, so a handler's own failure has to be an exception.
    if (invoked && code !== TripleCode.DEADLINE_EXCEEDED) {
      const isJava = travelsAsException(error);
      const exception = isJava ? error : new JavaException('java.lang.RuntimeException', message);
      const write = (writer: BodyWriter): void =>
        writeException(writer, exception, this.context.types, invoked.isGeneric);
      try {
        return this.respond(
          DubboStatus.OK,
          this.encodeReply(body.EXCEPTION, write, isJava ? {} : { [body.CODE_ATTACHMENT]: String(code) }),
        );
      } catch (cause) {
        this.host.logger.error(codecError(cause, 'An exception could not be sent').message);
      }
    }
    const isUnprocessed = refusedBy || (!invoked && code === TripleCode.RESOURCE_EXHAUSTED);
    const status = isUnprocessed ? DubboStatus.POOL_EXHAUSTED : dubboStatusOf(code);
    this.respond(status, body.encodeErrorText(message, this.serializer));
  }

  private respond(status: DubboStatus, bytes: Uint8Array): void {
    this.send(serializationId(this.serializer.name), status, bytes);
  }

  /** The group comes last, after the arguments, so they are read by any variant's schema first. */
  private readRequest(bytes: Buffer, known?: MountedService): [MountedService, JavaCall] {
    const input = this.serializer.reader(bytes, body.PLAIN_CONTEXT);
    const text = (): string => (input.read(STRING) as string | null) ?? '';
    this.sendsAttachments = body.readsAttachments(text());
    const [name, version, methodName, descriptor] = [text(), text(), text(), text()];
    const path = `/${name}/${methodName}`;
    const service = known ?? this.host.router.anyVariantAt(path);
    const { schema } = service;
    if (!(schema instanceof JavaService))
      throw new TripleError(
        TripleCode.UNIMPLEMENTED,
        `${quote(name)} is a protobuf service, which needs Triple`,
      );
    const typeNames = (): string[] => namesInDescriptor(descriptor.slice(0, MAX_DESCRIPTOR_LENGTH));
    const method = methodName.startsWith('$')
      ? undefined
      : (schema.methods.find((each) => each.name === methodName && each.descriptor === descriptor) ??
        chooseOverload(schema.methods, methodName, typeNames()));
    if (method?.requestStream || method?.responseStream) throw needsStreaming(service, method);
    this.context = input.context = schema.context;
    const read = method
      ? readCallOf(method, input)
      : readCall(schema.methods, methodName, typeNames(), input);
    this.attachments = readAttachments(input);
    const { group } = this.attachments;
    const chosen = this.host.router.find(
      path,
      typeof group === 'string' ? group : undefined,
      version,
    ).service;
    return chosen.schema === schema ? [chosen, read] : this.readRequest(bytes, chosen);
  }

  private encodeReply(
    kind: number,
    writeValue: (writer: BodyWriter) => void,
    attachments: Attachments = {},
  ): Buffer {
    const writer = this.serializer.writer(this.context);
    const { headersToSend, trailersToSend } = this.call;
    writer.write(this.sendsAttachments ? kind + body.WITH_ATTACHMENTS : kind, body.REPLY_FLAG);
    writeValue(writer);
    if (this.sendsAttachments)
      writeAttachments(writer, addAttachments(trailersToSend, addAttachments(headersToSend, attachments)));
    const bytes = writer.finish();
    // Dubbo's limit holds for what is sent as well.
    const { maxMessageBytes } = this.host.settings.limits;
    if (bytes.length > maxMessageBytes) throw messageTooLarge(maxMessageBytes, bytes.length);
    return bytes;
  }
}
