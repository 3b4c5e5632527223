import {
  FASTJSON2 as FASTJSON2_ID,
  HESSIAN as HESSIAN_ID,
  SERIALIZATION_MASK,
} from '../../../protocol/dubbo/dubbo-frames';
import { quote } from '../../../support/quote';
import { codecError } from '../../value-error';
import { STRING } from '../definition/java-type';
import { JavaTypes } from '../definition/java-types';
import type { ValueContext } from '../values/value-stream';
import { FASTJSON2, HESSIAN2, type Serializer, unsupportedSerialization } from './serialization';

/** The first protocol version in which replies carry attachments. */
export const PROTOCOL_VERSION = '2.0.2';
/** A reply begins with one of the first three flags. `WITH_ATTACHMENTS` is added if attachments follow. */
export const [EXCEPTION, VALUE, NO_VALUE, WITH_ATTACHMENTS] = [0, 1, 2, 3];
/**
 * This attachment is our own extension. It carries the code of a `TripleError`, because dubbo:// can send
 * that error only as a `RuntimeException`.
 */
export const CODE_ATTACHMENT = 'tri-exception-code';

/** The context for the parts of a body that need no service's types, such as attachments and error text. */
export const PLAIN_CONTEXT: ValueContext = { types: new JavaTypes(), maxDepth: 10 };
export const REPLY_FLAG = PLAIN_CONTEXT.types.of('byte');

/** Dubbo's other serializations, by their numbers in a frame's flags. */
const OTHER_SERIALIZATIONS: Partial<Record<number, string>> = {
  3: 'java',
  4: 'compactedjava',
  6: 'fastjson',
  7: 'nativejava',
  8: 'kryo',
  9: 'fst',
  10: 'native-hessian',
  11: 'avro',
  12: 'protostuff',
  16: 'gson',
  18: 'jackson',
  21: 'protobuf-json',
  22: 'protobuf',
  25: 'kryo2',
  27: 'msgpack',
  28: 'fury',
};

/** Returns the serializer that a frame's flags select. Throws if it is not supported. */
export function serializerOf(flags: number): Serializer {
  const id = flags & SERIALIZATION_MASK;
  if (id === HESSIAN_ID || id === FASTJSON2_ID) return id === HESSIAN_ID ? HESSIAN2 : FASTJSON2;
  const name = OTHER_SERIALIZATIONS[id];
  throw unsupportedSerialization(name ? `${quote(name)} (number ${id})` : `number ${id}`);
}

/**
 * Whether a consumer can read attachments in a reply. Consumers before Dubbo 2.6.3 cannot, and they send
 * their release number in place of the protocol version.
 */
export function readsAttachments(protocolVersion: string): boolean {
  return protocolVersion === PROTOCOL_VERSION || !/^2\.(0\.[01]|[1-6]\.\d+)\b/.test(protocolVersion);
}

/** The body of a reply whose status is not OK. */
export function encodeErrorText(text: string, serializer: Serializer): Uint8Array {
  const writer = serializer.writer(PLAIN_CONTEXT);
  writer.write(text, STRING);
  return writer.finish();
}

export function decodeErrorText(flags: number, body: Buffer): string {
  try {
    return String(serializerOf(flags).reader(body, PLAIN_CONTEXT).read(STRING));
  } catch (error) {
    return codecError(error, 'The provider failed, with an unreadable message').message;
  }
}
