import { type DubboHeader, HESSIAN, SERIALIZATION_MASK } from '../../protocol/dubbo/dubbo-frames';
import { DubboStatus, dubboStatusOf } from '../../protocol/http/http-status';
import { messageTooLarge } from '../../protocol/limits';
import type { TripleMetadata } from '../../protocol/metadata';
import { quote } from '../../support/quote';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import * as body from '../../schema/java/wire/dubbo-body';
import { HessianReader } from '../../schema/java/hessian/hessian-reader';
import { HessianWriter } from '../../schema/java/hessian/hessian-writer';
import { chooseOverload, type JavaCall, readCall, writeResult } from '../../schema/java/wire/java-call';
import { JavaException, travelsAsException, writeException } from '../../schema/java/values/java-exception';
import { JavaService } from '../../schema/java/definition/java-schema';
import { namesInDescriptor, STRING } from '../../schema/java/definition/java-type';
import { unsupportedSerialization } from '../../schema/java/wire/serialization';
import { codecError } from '../../schema/value-error';
import type { CallHost } from '../call-host';
import type { Exchange } from '../exchange';
import type { TriplePeer } from '../connection/peer';
import type { MountedService } from '../router';
import { needsStreaming, ServerCall } from '../server-call';

const FASTJSON2 = 23;
/** 255 parameters of long class names. */
const MAX_DESCRIPTOR_LENGTH = 32_768;

/** One dubbo:// call. */
export class DubboExchange implements Exchange {
  readonly protocol = 'dubbo';
  readonly call: ServerCall;
  private attachments: body.Attachments = {};
  /** Set once the handler is about to run. */
  private invoked?: JavaCall;
  private context = body.PLAIN_CONTEXT;

  constructor(
    private readonly host: CallHost,
    readonly peer: TriplePeer,
    private readonly respond: (status: DubboStatus, body: Uint8Array) => void,
  ) {
    this.call = new ServerCall(host, this);
  }

  start({ flags }: DubboHeader, bytes: Buffer | TripleError): void {
    const { call } = this;
    try {
      if (bytes instanceof TripleError) throw bytes;
      const serialization = flags & SERIALIZATION_MASK;
      if (serialization !== HESSIAN)
        throw unsupportedSerialization(serialization === FASTJSON2 ? 'fastjson2' : `number ${serialization}`);
      const [service, read] = this.readRequest(bytes);
      const timeout = Number(this.attachments.timeout);
      call.begin(timeout > 0 ? timeout : undefined);
      if (read.method) call.route(service, read.method);
      this.invoked = read;
      call.invoke(read.request);
    } catch (error) {
      call.abort(codecError(error, 'The request'));
    }
  }

  readMetadata(): TripleMetadata {
    return body.metadataOf(this.attachments);
  }

  reply(message: unknown): void {
    const invoked = this.invoked!;
    const isNull = (message ?? null) === null && !invoked.returns.isPrimitive;
    const encode = (): Buffer =>
      this.encodeReply(
        isNull ? body.NO_VALUE : body.VALUE,
        (writer) => isNull || writeResult(message, invoked, writer),
      );
    this.respond(DubboStatus.OK, this.call.encodeReply({ encode }, message));
  }

  finish(error = new TripleError(TripleCode.INTERNAL)): void {
    const { code, message } = this.call.statusOf(error);
    const { invoked } = this;
    // Java sends a call again after any status but OK, so a handler's own failure has to be an exception.
    if (invoked && code !== TripleCode.DEADLINE_EXCEEDED) {
      const isJava = travelsAsException(error);
      const exception = isJava ? error : new JavaException('java.lang.RuntimeException', message);
      const write = (writer: HessianWriter): void =>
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
    const status =
      !invoked && code === TripleCode.RESOURCE_EXHAUSTED ? DubboStatus.POOL_EXHAUSTED : dubboStatusOf(code);
    this.respond(status, body.encodeErrorText(message));
  }

  /** The group comes last, after the arguments, so they are read by any variant's schema first. */
  private readRequest(bytes: Buffer, known?: MountedService): [MountedService, JavaCall] {
    const input = new HessianReader(bytes, body.PLAIN_CONTEXT);
    const [, name, version, methodName, descriptor] = [0, 1, 2, 3, 4].map(
      () => (input.read(STRING) as string | null) ?? '',
    );
    const path = `/${name}/${methodName}`;
    const service = known ?? this.host.router.anyVariantAt(path);
    const { schema } = service;
    if (!(schema instanceof JavaService))
      throw new TripleError(
        TripleCode.UNIMPLEMENTED,
        `${quote(name)} is a protobuf service, which needs Triple`,
      );
    const typeNames = namesInDescriptor(descriptor.slice(0, MAX_DESCRIPTOR_LENGTH));
    const method = methodName.startsWith('$')
      ? undefined
      : chooseOverload(schema.methods, methodName, typeNames);
    if (method?.requestStream || method?.responseStream) throw needsStreaming(service, method);
    this.context = input.context = schema.context;
    const read = readCall(schema.methods, methodName, typeNames, input);
    this.attachments = body.readAttachments(input);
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
    writeValue: (writer: HessianWriter) => void,
    attachments: body.Attachments = {},
  ): Buffer {
    const writer = new HessianWriter(this.context);
    writer.write(kind + body.WITH_ATTACHMENTS, body.INT);
    writeValue(writer);
    writer.write(
      body.addAttachments(
        this.call.trailersToSend,
        body.addAttachments(this.call.headersToSend, attachments),
      ),
      body.ATTACHMENTS,
    );
    const bytes = writer.finish();
    // Dubbo's limit holds for what is sent as well.
    const { maxMessageBytes } = this.host.settings.limits;
    if (bytes.length > maxMessageBytes) throw messageTooLarge(maxMessageBytes, bytes.length);
    return bytes;
  }
}
