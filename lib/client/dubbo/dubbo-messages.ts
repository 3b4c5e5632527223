import { type DubboHeader, serializationId } from '../../protocol/dubbo/dubbo-frames';
import { codeOfDubboStatus, DubboStatus } from '../../protocol/http/http-status';
import type { TripleMetadata } from '../../protocol/metadata';
import { TripleCode } from '../../protocol/triple-code';
import { markReceived, TripleError } from '../../protocol/triple-error';
import { invalidReply } from '../../schema/call-errors';
import type { JavaMethod } from '../../schema/java/definition/java-schema';
import { STRING } from '../../schema/java/definition/java-type';
import { readException } from '../../schema/java/values/java-exception';
import {
  addAttachments,
  type Attachments,
  metadataOf,
  readAttachments,
  writeAttachments,
} from '../../schema/java/wire/attachments';
import * as body from '../../schema/java/wire/dubbo-body';
import { readResult, writeArguments } from '../../schema/java/wire/java-call';
import type { Invocation, Outcome } from '../invocation';

export function encodeRequest(
  { method: remote, request, metadata, deadline, serialization }: Invocation,
  method: JavaMethod,
  callbackAttachments?: Attachments,
): Buffer {
  const { name, path, group, version = '0.0.0', application } = remote.service;
  // This throws if the serialization is unknown.
  if (serialization !== undefined) method.service.serializers.named(serialization);
  const writer = body.serializerOf(serializationId(serialization)).writer(method.context);
  for (const text of [body.PROTOCOL_VERSION, name, version, remote.name, method.descriptor])
    writer.write(text, STRING);
  writeArguments(method, request, writer);
  const attachments = addAttachments(metadata, {});
  attachments.path = path;
  attachments.interface = name;
  attachments.version = version;
  attachments.group = group;
  attachments.timeout =
    deadline === undefined ? undefined : String(Math.max(1, Math.ceil(deadline - Date.now())));
  if (application !== undefined) attachments['remote.application'] = application;
  attachments.generic = remote.name === '$invoke' ? 'true' : undefined;
  writeAttachments(writer, callbackAttachments ? { ...attachments, ...callbackAttachments } : attachments);
  return writer.finish();
}

/** As in Java, a one-way call returns null. */
export function oneWayOutcome(method: JavaMethod): Outcome {
  return { reply: noValue(method) };
}

function noValue({ returns }: JavaMethod): null | undefined {
  return returns.kind === 'void' ? undefined : null;
}

export function decodeReply({ flags, status }: DubboHeader, bytes: Buffer, method: JavaMethod): Outcome {
  if (status !== DubboStatus.OK) {
    const error = markReceived(
      new TripleError(codeOfDubboStatus(status) ?? TripleCode.UNKNOWN, body.decodeErrorText(flags, bytes)),
    );
    return status === DubboStatus.POOL_EXHAUSTED
      ? { error, isUnprocessed: true, refusal: 'capacity' }
      : { error };
  }
  try {
    const input = body.serializerOf(flags).reader(bytes, method.context);
    const flag = input.read(body.REPLY_FLAG) as number;
    if (flag < 0 || flag >= 2 * body.WITH_ATTACHMENTS)
      throw new Error(`it begins with the unknown flag ${flag}`);
    const kind = flag % body.WITH_ATTACHMENTS;
    const exception =
      kind === body.EXCEPTION ? readException(input, TripleCode.UNKNOWN, method.context.types) : undefined;
    const reply = kind === body.VALUE ? readResult(method, input) : noValue(method);
    const attachments = flag >= body.WITH_ATTACHMENTS ? readAttachments(input) : {};
    const readTrailers = (): TripleMetadata => metadataOf(attachments);
    if (!exception) return { reply, readTrailers };
    const code = attachments[body.CODE_ATTACHMENT];
    const error = code === undefined ? exception : new TripleError(Number(code), exception.message);
    error.metadata.merge(readTrailers());
    return { error: markReceived(error), readTrailers };
  } catch (error) {
    return { error: invalidReply(error) };
  }
}
