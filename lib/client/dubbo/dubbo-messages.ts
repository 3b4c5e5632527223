import type { DubboHeader } from '../../protocol/dubbo/dubbo-frames';
import { codeOfDubboStatus, DubboStatus } from '../../protocol/http/http-status';
import type { TripleMetadata } from '../../protocol/metadata';
import { TripleCode } from '../../protocol/triple-code';
import { markReceived, TripleError } from '../../protocol/triple-error';
import { invalidReply } from '../../schema/call-errors';
import * as body from '../../schema/java/wire/dubbo-body';
import { HessianReader } from '../../schema/java/hessian/hessian-reader';
import { HessianWriter } from '../../schema/java/hessian/hessian-writer';
import { readResult, writeArguments } from '../../schema/java/wire/java-call';
import { readException } from '../../schema/java/values/java-exception';
import type { JavaMethod } from '../../schema/java/definition/java-schema';
import { descriptorOf, STRING } from '../../schema/java/definition/java-type';
import type { Invocation, Outcome } from '../invocation';

export function encodeRequest(
  { method: remote, request, metadata, deadline }: Invocation,
  method: JavaMethod,
): Buffer {
  const { name, group, version = '0.0.0' } = remote.service;
  const writer = new HessianWriter(method.context);
  for (const text of [
    body.PROTOCOL_VERSION,
    name,
    version,
    remote.name,
    method.typeNames.map(descriptorOf).join(''),
  ])
    writer.write(text, STRING);
  writeArguments(method, request, writer);
  const timeout = deadline === undefined ? undefined : String(Math.max(1, Math.ceil(deadline - Date.now())));
  const generic = remote.name === '$invoke' ? 'true' : undefined;
  writer.write(
    Object.assign(body.addAttachments(metadata, {}), {
      path: name,
      interface: name,
      version,
      group,
      timeout,
      generic,
    }),
    body.ATTACHMENTS,
  );
  return writer.finish();
}

export function decodeReply({ status }: DubboHeader, bytes: Buffer, method: JavaMethod): Outcome {
  if (status !== DubboStatus.OK) {
    const error = markReceived(
      new TripleError(codeOfDubboStatus(status) ?? TripleCode.UNKNOWN, body.decodeErrorText(bytes)),
    );
    return { error, isUnprocessed: status === DubboStatus.POOL_EXHAUSTED };
  }
  try {
    const input = new HessianReader(bytes, method.context);
    const flag = input.read(body.INT) as number;
    if (flag < 0 || flag >= 2 * body.WITH_ATTACHMENTS)
      throw new Error(`it begins with the unknown flag ${flag}`);
    const kind = flag % body.WITH_ATTACHMENTS;
    const exception = kind === body.EXCEPTION ? readException(input, TripleCode.UNKNOWN) : undefined;
    const reply =
      kind === body.VALUE ? readResult(method, input) : method.returns.kind === 'void' ? undefined : null;
    const attachments = flag >= body.WITH_ATTACHMENTS ? body.readAttachments(input) : {};
    const readTrailers = (): TripleMetadata => body.metadataOf(attachments);
    if (!exception) return { reply, readTrailers };
    const code = attachments[body.CODE_ATTACHMENT];
    const error = code === undefined ? exception : new TripleError(Number(code), exception.message);
    error.metadata.merge(readTrailers());
    return { error: markReceived(error), readTrailers };
  } catch (error) {
    return { error: invalidReply(error) };
  }
}
