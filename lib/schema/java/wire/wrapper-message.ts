import { TripleCode } from '../../../protocol/triple-code';
import { TripleError } from '../../../protocol/triple-error';
import { WireReader } from '../../protobuf/reading/wire-reader';
import { type Encode, encodeMessage } from '../../protobuf/writing/encode-message';

/**
 * A `TripleRequestWrapper` or a `TripleResponseWrapper`. Both have the same three fields, but only a request
 * repeats the value and the type name.
 */
export interface Wrapper {
  readonly serialization: string;
  readonly values: readonly Buffer[];
  readonly typeNames: readonly string[];
}

const [SERIALIZATION, VALUE, TYPE_NAME] = [0x0a, 0x12, 0x1a];
/** The JVM's limit on the number of parameters of a method. */
const MAX_ARGUMENTS = 255;

const WRAPPER_ENCODER: { run: Encode } = {
  run(writer, wrapper) {
    const { serialization, values, typeNames } = wrapper as Wrapper;
    writer.count(SERIALIZATION);
    writer.text(serialization);
    for (const value of values) writer.uint32(VALUE).bytes(value);
    for (const name of typeNames) {
      writer.count(TYPE_NAME);
      writer.text(name);
    }
  },
};

export const encodeWrapper = (wrapper: Wrapper): Uint8Array => encodeMessage(WRAPPER_ENCODER, wrapper, 0);

export function parseWrapper(bytes: Buffer): Wrapper {
  const wrapper = { serialization: '', values: [] as Buffer[], typeNames: [] as string[] };
  try {
    for (const reader = new WireReader(bytes); reader.pos < reader.len;) {
      const tag = reader.uint32();
      if (tag === SERIALIZATION) wrapper.serialization = reader.text(false);
      else if (tag === VALUE && wrapper.values.length < MAX_ARGUMENTS) wrapper.values.push(reader.bytes());
      else if (tag === TYPE_NAME && wrapper.typeNames.length < MAX_ARGUMENTS)
        wrapper.typeNames.push(reader.text(false));
      else throw new Error(`field ${tag >>> 3}`);
    }
    if (/^[\w.-]{1,64}$/.test(wrapper.serialization)) return wrapper;
  } catch {
    // The error below names the most likely cause, which helps more than the parser's error.
  }
  throw new TripleError(
    TripleCode.INVALID_ARGUMENT,
    "The message is not Triple's wrapper, which a Java interface needs. Is the peer using a .proto for this service?",
  );
}
