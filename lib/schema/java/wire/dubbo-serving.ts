import { messageTooLarge } from '../../../protocol/limits';
import type { TripleError } from '../../../protocol/triple-error';
import type { JavaSignature } from '../definition/java-signature';
import { namesInDescriptor, STRING } from '../definition/java-type';
import { JavaException, travelsAsException, writeException } from '../values/java-exception';
import type { ValueContext, ValueInput } from '../values/value-stream';
import { type Attachments, writeAttachments } from './attachments';
import * as body from './dubbo-body';
import { chooseOverload, type JavaCall, writeResult } from './java-call';
import type { BodyWriter, Serializer } from './serialization';

/** This allows for the JVM's maximum of 255 parameters, each with a long class name. */
const MAX_DESCRIPTOR_LENGTH = 32_768;

/** What a dubbo:// request has before its arguments. */
export interface RequestHead {
  readonly protocolVersion: string;
  readonly name: string;
  readonly version: string;
  readonly methodName: string;
  readonly descriptor: string;
}

/** How a dubbo:// request is answered, by a server or by a client's callback. */
export interface ReplyForm {
  readonly serializer: Serializer;
  readonly context: ValueContext;
  /** The maximum size of the reply. Dubbo applies its limit to sent messages as well as received ones. */
  readonly maxMessageBytes: number;
  /** It is undefined if the caller is too old to read attachments in a reply. */
  readonly attachments?: Attachments;
}

export function readRequestHead(input: ValueInput): RequestHead {
  const text = (): string => (input.read(STRING) as string | null) ?? '';
  return { protocolVersion: text(), name: text(), version: text(), methodName: text(), descriptor: text() };
}

export function typeNamesIn({ descriptor }: RequestHead): string[] {
  return namesInDescriptor(descriptor.slice(0, MAX_DESCRIPTOR_LENGTH));
}

export function methodNamedBy(head: RequestHead, methods: readonly JavaSignature[]): JavaSignature {
  return (
    methods.find((each) => each.name === head.methodName && each.descriptor === head.descriptor) ??
    chooseOverload(methods, head.methodName, typeNamesIn(head))
  );
}

export function encodeResult(form: ReplyForm, call: JavaCall, value: unknown): Buffer {
  const isNull = (value ?? null) === null && !call.returns.isPrimitive && call.returns.kind !== 'optional';
  return isNull
    ? encodeReply(form, body.NO_VALUE)
    : encodeReply(form, body.VALUE, (writer) => writeResult(value, call, writer));
}

/**
 * Encodes an error. One that is not a `JavaException` is sent as a `RuntimeException`, with its code in an
 * attachment.
 */
export function encodeException(form: ReplyForm, call: JavaCall, error: TripleError): Buffer {
  const { code, message } = error;
  const isJava = travelsAsException(error);
  const exception = isJava ? error : new JavaException('java.lang.RuntimeException', message);
  const attachments = form.attachments && {
    ...form.attachments,
    ...(!isJava && { [body.CODE_ATTACHMENT]: String(code) }),
  };
  return encodeReply({ ...form, attachments }, body.EXCEPTION, (writer) =>
    writeException(writer, exception, form.context.types, call.isGeneric),
  );
}

function encodeReply(form: ReplyForm, kind: number, writeValue?: (writer: BodyWriter) => void): Buffer {
  const { serializer, context, attachments, maxMessageBytes } = form;
  const writer = serializer.writer(context);
  writer.write(attachments ? kind + body.WITH_ATTACHMENTS : kind, body.REPLY_FLAG);
  writeValue?.(writer);
  if (attachments) writeAttachments(writer, attachments);
  const bytes = writer.finish();
  if (bytes.length > maxMessageBytes) throw messageTooLarge(maxMessageBytes, bytes.length);
  return bytes;
}
