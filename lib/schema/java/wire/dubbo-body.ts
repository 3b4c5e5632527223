import { TripleMetadata } from '../../../protocol/metadata';
import { isReservedHeader } from '../../../protocol/reserved-headers';
import { codecError, isRecord, setOwn } from '../../value-error';
import { HessianReader } from '../hessian/hessian-reader';
import { HessianWriter } from '../hessian/hessian-writer';
import { ANY, JavaTypes, STRING } from '../definition/java-type';
import type { ValueContext, ValueInput } from '../values/value-stream';

/** The version of the protocol from which replies carry attachments. */
export const PROTOCOL_VERSION = '2.0.2';
/** A reply begins with one of these, plus `WITH_ATTACHMENTS`. */
export const [EXCEPTION, VALUE, NO_VALUE, WITH_ATTACHMENTS] = [0, 1, 2, 3];
/** Ours: the code of a `TripleError`, which dubbo:// can only carry as a `RuntimeException`. */
export const CODE_ATTACHMENT = 'tri-exception-code';

/** For the parts of a body that belong to no service. */
export const PLAIN_CONTEXT: ValueContext = { types: new JavaTypes(), maxDepth: 10 };
export const INT = PLAIN_CONTEXT.types.of('int');
export const ATTACHMENTS = PLAIN_CONTEXT.types.of('java.util.Map<String, Object>');

export type Attachments = Record<string, unknown>;

const ROUTING_KEYS = new Set(['path', 'interface', 'group', 'version', 'timeout', 'dubbo']);

export function readAttachments(input: ValueInput): Attachments {
  const attachments = input.read(ANY);
  return isRecord(attachments) ? attachments : {};
}

/** As over Triple, bytes get a `-bin` key, and values that are not scalars are dropped. */
export function metadataOf(attachments: Attachments): TripleMetadata {
  const metadata = new TripleMetadata();
  for (const [key, value] of Object.entries(attachments)) {
    if (ROUTING_KEYS.has(key) || isReservedHeader(key.toLowerCase())) continue;
    if (Buffer.isBuffer(value)) metadata.appendReceived(`${key}-bin`, value);
    else if (typeof value !== 'object')
      metadata.appendReceived(key, /-bin$/i.test(key) ? Buffer.from(String(value)) : String(value));
  }
  return metadata;
}

export function addAttachments(metadata: TripleMetadata | undefined, attachments: Attachments): Attachments {
  for (const [key, value] of metadata ?? [])
    setOwn(attachments, typeof value === 'string' ? key : key.slice(0, -'-bin'.length), value);
  return attachments;
}

/** The body of a reply whose status is not OK. */
export function encodeErrorText(text: string): Buffer {
  const writer = new HessianWriter(PLAIN_CONTEXT);
  writer.write(text, STRING);
  return writer.finish();
}

export function decodeErrorText(body: Buffer): string {
  try {
    return String(new HessianReader(body, PLAIN_CONTEXT).read(STRING));
  } catch (error) {
    return codecError(error, 'The provider failed, with an unreadable message').message;
  }
}
