import { Reader, Writer } from 'protobufjs';
import { isErrorCode, TripleCode } from '../../../protocol/triple-code';
import { TripleError } from '../../../protocol/triple-error';
import type { ExceptionCodec, MessageCodec, MethodChoice, MethodCodec } from '../../service-schema';
import { codecError, ValueError } from '../../value-error';
import { type JavaCall, readArguments, readCall, readResult, writeArguments, writeResult } from './java-call';
import { readException, travelsAsException, writeException } from '../values/java-exception';
import type { JavaService } from '../definition/java-schema';
import type { JavaSignature } from '../definition/java-signature';
import type { Serializer } from './serialization';
import type { ValueInput, ValueOutput } from '../values/value-stream';

/** `TripleRequestWrapper` and `TripleResponseWrapper` have the same three fields, repeated in the first. */
interface Wrapper {
  serialization: string;
  values: Buffer[];
  typeNames: string[];
}

const [SERIALIZATION, VALUE, TYPE_NAME] = [0x0a, 0x12, 0x1a];
/** The JVM allows no more. */
const MAX_ARGUMENTS = 255;

function parseWrapper(bytes: Buffer): Wrapper {
  const wrapper: Wrapper = { serialization: '', values: [], typeNames: [] };
  try {
    for (const reader = Reader.create(bytes); reader.pos < reader.len;) {
      const tag = reader.uint32();
      if (tag === SERIALIZATION) wrapper.serialization = reader.string();
      else if (tag === VALUE && wrapper.values.length < MAX_ARGUMENTS)
        wrapper.values.push(reader.bytes() as Buffer);
      else if (tag === TYPE_NAME && wrapper.typeNames.length < MAX_ARGUMENTS)
        wrapper.typeNames.push(reader.string());
      else throw new Error(`field ${tag >>> 3}`);
    }
    if (/^[\w.-]{1,64}$/.test(wrapper.serialization)) return wrapper;
  } catch {
    // Reported below, with what it most likely means.
  }
  throw new TripleError(
    TripleCode.INVALID_ARGUMENT,
    "The message is not Triple's wrapper, which a Java interface needs. Is the peer using a .proto for this service?",
  );
}

/** The wrapper mode of one call. It answers in the serialization that the request came in. */
export class WrapperCodec implements MethodCodec {
  private serializer: Serializer;
  /** The first request, where it had to be read to choose the method. */
  private early?: JavaCall;
  private call?: Omit<JavaCall, 'request'>;

  constructor(
    private readonly service: JavaService,
    private method?: JavaSignature,
  ) {
    this.serializer = service.serializers.preferred;
  }

  /** For overloads, `$invoke` and `$echo`. */
  choose(name: string, bytes: Buffer): MethodChoice {
    const wrapper = parseWrapper(bytes);
    this.call = this.early = readCall(this.service.methods, name, wrapper.typeNames, this.inputOf(wrapper));
    this.method = this.call.method;
    return { method: this.method, codec: this };
  }

  readonly request: MessageCodec = {
    encode: (request) =>
      this.wrap(this.method!.typeNames, (output) => writeArguments(this.method!, request, output)),
    decode: (bytes) => {
      const { early, method } = this;
      this.early = undefined;
      if (early) return early.request;
      const wrapper = parseWrapper(bytes);
      try {
        const input = this.inputOf(wrapper);
        if (wrapper.values.length !== method!.arity)
          throw new ValueError(`takes ${method!.arity} arguments, but got ${wrapper.values.length}`);
        return readArguments(method!, input);
      } catch (error) {
        throw codecError(error, method!.name);
      }
    },
  };

  readonly response: MessageCodec = {
    encode: (value) => {
      const call = this.call ?? { returns: this.method!.returns, isGeneric: false };
      return this.wrap([call.isGeneric ? 'java.lang.Object' : call.returns.name], (output) =>
        writeResult(value, call, output),
      );
    },
    decode: (bytes) => {
      const wrapper = parseWrapper(bytes);
      // dubbo-go sends no value at all for void.
      return this.method!.returns.kind === 'void'
        ? undefined
        : readResult(this.method!, this.inputOf(wrapper));
    },
  };

  get exception(): ExceptionCodec {
    return {
      encode: (error) => {
        if (!travelsAsException(error)) return undefined;
        return this.wrap([error.className], (output) =>
          writeException(output, error, this.service.context.types, this.call?.isGeneric ?? false),
        );
      },
      decode: (bytes, code) => {
        try {
          // Java sends 3 for UNKNOWN, which is every business exception.
          return readException(
            this.inputOf(parseWrapper(bytes)),
            code === 3 || !isErrorCode(code) ? TripleCode.UNKNOWN : code,
          );
        } catch (error) {
          return new TripleError(
            TripleCode.UNKNOWN,
            codecError(error, 'The provider threw an exception that cannot be read').message,
          );
        }
      },
    };
  }

  private inputOf({ serialization, values }: Wrapper): ValueInput {
    const serializer = (this.serializer = this.service.serializers.named(serialization));
    let next = 0;
    return {
      read(type) {
        if (next === values.length) throw new ValueError('is missing from the wrapper');
        return serializer.decode(values[next++], type);
      },
    };
  }

  private wrap(typeNames: readonly string[], writeValues: (output: ValueOutput) => void): Uint8Array {
    const { serializer } = this;
    const writer = Writer.create().uint32(SERIALIZATION).string(serializer.name);
    writeValues({
      write: (value, type, isGeneric) =>
        writer.uint32(VALUE).bytes(serializer.encode(value, type, isGeneric)),
    });
    for (const name of typeNames) writer.uint32(TYPE_NAME).string(name);
    return writer.finish();
  }
}
