import { asBuffer } from '../../../support/bytes';
import { isErrorCode, TripleCode } from '../../../protocol/triple-code';
import { TripleError } from '../../../protocol/triple-error';
import type { ExceptionCodec, MessageCodec, MethodChoice, MethodCodec } from '../../service-schema';
import { codecError, ValueError } from '../../value-error';
import type { JavaSignature } from '../definition/java-signature';
import type { JavaType } from '../definition/java-type';
import { readException, travelsAsException, writeException } from '../values/java-exception';
import type { ValueContext, ValueInput, ValueOutput } from '../values/value-stream';
import {
  type JavaCall,
  readArguments,
  readCall,
  readCallOf,
  readResult,
  writeArguments,
  writeResult,
} from './java-call';
import { HESSIAN2, type Serializer, type Serializers } from './serialization';
import { encodeWrapper, parseWrapper, type Wrapper } from './wrapper-message';

/** The parts of a Java interface's definition that the wrapper codec needs. */
interface WrappedService {
  readonly methods: readonly JavaSignature[];
  readonly context: ValueContext;
  readonly serializers: Serializers;
}

/** Reads the values of one wrapper. Each value is serialized separately. */
class WrapperInput implements ValueInput {
  hiddenType?: JavaType = undefined;
  private next = 0;

  constructor(
    private readonly values: readonly Buffer[],
    private readonly serializer: Serializer,
    private readonly context: ValueContext,
  ) {}

  read(type: JavaType): unknown {
    if (this.next === this.values.length) throw new ValueError('is missing from the wrapper');
    const reader = this.serializer.reader(this.values[this.next++], this.context);
    const value = reader.read(type);
    this.hiddenType = reader.hiddenType;
    return value;
  }
}

/**
 * Encodes and decodes one call's messages in Triple's protobuf wrappers. A server replies in the
 * serialization of the request.
 */
export class WrapperCodec implements MethodCodec {
  private serializer?: Serializer;
  /** The first request, if `choose` has already read it. `request.decode` then does not read it again. */
  private early?: JavaCall;
  /** The latest request. */
  private call?: Omit<JavaCall, 'request'>;

  constructor(
    private readonly service: WrappedService,
    private method?: JavaSignature,
    private readonly serialization?: string,
  ) {}

  /** Reads the first request to find its method. Overloads, `$invoke` and `$echo` need this. */
  choose(name: string, bytes: Buffer): MethodChoice {
    const wrapper = parseWrapper(bytes);
    this.call = this.early = readCall(
      this.service.methods,
      name,
      wrapper.typeNames,
      this.requestInput(wrapper),
    );
    this.method = this.early.method;
    return { method: this.method, codec: this };
  }

  readonly request: MessageCodec = {
    encode: (request) =>
      this.wrap(this.method!.typeNames, (output) => writeArguments(this.method!, request, output)),
    decode: (bytes) => {
      const call = (this.call = this.early ?? this.readRequest(bytes));
      this.early = undefined;
      return call.request;
    },
    adopt: (bytes) => {
      const { serialization, values } = parseWrapper(asBuffer(bytes));
      if (serialization === this.sender().name) return bytes;
      const { serializers, context } = this.service;
      const exact: ValueContext = {
        ...context,
        longs: 'bigint',
        maps: 'map',
        tagValues: true,
        keepsAbsent: true,
      };
      return this.request.encode(
        readArguments(this.method!, new WrapperInput(values, serializers.named(serialization), exact)),
      );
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
        : readResult(this.method!, this.replyInput(wrapper));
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
          // Java sends 3 to mean UNKNOWN, and uses it for every business exception.
          return readException(
            this.replyInput(parseWrapper(bytes)),
            code === 3 || !isErrorCode(code) ? TripleCode.UNKNOWN : code,
            this.service.context.types,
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

  private readRequest(bytes: Buffer): JavaCall {
    const method = this.method!;
    const wrapper = parseWrapper(bytes);
    const input = this.requestInput(wrapper);
    if (wrapper.values.length === method.arity) return readCallOf(method, input);
    throw codecError(
      new ValueError(`takes ${method.arity} arguments, but got ${wrapper.values.length}`),
      method.name,
    );
  }

  private requestInput({ serialization, values }: Wrapper): ValueInput {
    this.serializer = this.service.serializers.named(serialization);
    return new WrapperInput(values, this.serializer, this.service.context);
  }

  private replyInput({ serialization, values }: Wrapper): ValueInput {
    return new WrapperInput(
      values,
      this.service.serializers.forReply(serialization, values[0]),
      this.service.context,
    );
  }

  private sender(): Serializer {
    const {
      serialization,
      service: { serializers },
    } = this;
    return (this.serializer ??=
      serialization === undefined ? (serializers.chosen ?? HESSIAN2) : serializers.named(serialization));
  }

  private wrap(typeNames: readonly string[], writeValues: (output: ValueOutput) => void): Uint8Array {
    const serializer = this.sender();
    const values: Buffer[] = [];
    writeValues({
      write: (value, type, isGeneric) => {
        const writer = serializer.writer((this.method ?? this.service).context);
        writer.write(value, type, isGeneric);
        values.push(writer.finish());
      },
    });
    return encodeWrapper({ serialization: serializer.name, values, typeNames });
  }
}
