import type { Field, MapField, Reader, Type, Writer } from 'protobufjs';
import { asBuffer } from '../../../support/bytes';
import { isLongType } from '../fields';
import { isMessageSet } from '../message-set';
import { lazily } from '../program';
import type { Decode } from '../reading/decoder-program';
import { WireReader } from '../reading/wire-reader';
import { type Encode, encodeMessage } from '../writing/encode-message';
import { type LoaderDecoderContext, LoaderDecoderProgram } from './loader-decoder-program';
import { type LoaderEncoderContext, LoaderEncoderProgram } from './loader-encoder-program';
import type { LoaderTypes } from './loader-types';
import { loaderPresenter } from './loader-values';
import { UNSUPPORTED } from './unsupported';

/** The functions that proto-loader has made for one message type. */
export interface Serializers {
  serialize(value: unknown): Uint8Array;
  deserialize(bytes: Buffer): unknown;
}

/** A type of protobufjs 7. Older releases have no depth limit, and ignore that argument. */
interface Converter {
  decode(reader: Reader, length: number, endGroup: undefined, depth: number): unknown;
  toObject(message: unknown, options: object, depth: number): unknown;
  fromObject(value: unknown, depth: number): unknown;
  encode(message: unknown, writer: undefined, depth: number): Writer;
}

/** Deeper messages are left to proto-loader, whose own limit depends on its release. */
const MAX_DEPTH = 32;

/**
 * Compiled codecs that give exactly the values and bytes of proto-loader's. They handle ordinary types and values.
 * Any other message goes to proto-loader's own function, so every error and every unusual conversion is its own.
 */
export class LoaderCodecs implements LoaderDecoderContext, LoaderEncoderContext {
  private readonly decoders = new Map<Type, { run: Decode }>();
  private readonly encoders = new Map<Type, { run: Encode }>();

  constructor(readonly types: LoaderTypes) {}

  get maxDepth(): number {
    const { util, Reader } = this.types.protobuf;
    return Math.min(MAX_DEPTH, util.recursionLimit ?? Infinity, Reader.recursionLimit ?? Infinity);
  }

  /** Faster functions with the same results. Nothing is compiled before its first use. */
  serializersOf(type: Type, original: Serializers): Serializers {
    const { serialize, deserialize } = original;
    const [encoder, decoder] = [this.encoderOf(type), this.decoderOf(type)];
    let usable: boolean | undefined;
    const isUsable = (): boolean => (usable ??= this.isOrdinary(type) && this.sharesProtobufjs(original));
    return {
      serialize(value) {
        try {
          if (isUsable() && !Array.isArray(value)) return encodeMessage(encoder, value, 0);
        } catch {
          // proto-loader decides below.
        }
        return serialize(value);
      },
      deserialize(bytes) {
        try {
          if (isUsable()) return decoder.run(new WireReader(bytes), 0, bytes.length, 0, undefined);
        } catch {
          // proto-loader decides below.
        }
        return deserialize(bytes);
      },
    };
  }

  keyOf(field: Field): string {
    return field.name;
  }

  fillsDefaults(): boolean {
    return Boolean(this.types.options.defaults);
  }

  presenterOf(field: Field): ((value: never) => unknown) | undefined {
    return loaderPresenter(this.types, field);
  }

  decoderOf(type: Type): { run: Decode } {
    const build = (): Decode =>
      this.isOrdinary(type) ? new LoaderDecoderProgram(type, this).build() : this.protobufjsDecoder(type);
    if (!this.decoders.has(type)) this.decoders.set(type, lazily(build));
    return this.decoders.get(type)!;
  }

  encoderOf(type: Type): { run: Encode } {
    const build = (): Encode =>
      this.isOrdinary(type) ? new LoaderEncoderProgram(type, this).build() : this.protobufjsEncoder(type);
    if (!this.encoders.has(type)) this.encoders.set(type, lazily(build));
    return this.encoders.get(type)!;
  }

  /** `wrappers` holds the converters of `Any`, and those that ts-proto installs for `Timestamp` and `Struct`. */
  private isOrdinary(type: Type): boolean {
    const { wrappers, util } = this.types.protobuf;
    const isSpecial = (field: Field): boolean => {
      const { keyType = 'string' } = field as unknown as Partial<MapField>;
      const isGroup = field.delimited || (field.resolvedType as { group?: boolean } | null)?.group;
      return isGroup || keyType === 'bool' || isLongType(keyType) || (isLongType(field.type) && !util.Long);
    };
    const names = [...type.fieldsArray, ...type.oneofsArray].map(({ name }) => name);
    return (
      type.fieldsArray.length > 0 &&
      !wrappers[type.fullName] &&
      !isMessageSet(type) &&
      !type.fieldsArray.some(isSpecial) &&
      !names.some((name) => name in Object.prototype)
    );
  }

  /**
   * A bundle may hold another copy of protobufjs than the one that we found, with other `wrappers`.
   * A type's `decode` takes a `Reader` only if it comes from the same copy.
   */
  private sharesProtobufjs({ deserialize }: Serializers): boolean {
    const { Reader, util } = this.types.protobuf;
    try {
      deserialize(Reader.create(Buffer.alloc(0)) as never);
      return true;
    } catch (error) {
      // A required field is missing.
      return error instanceof util.ProtocolError;
    }
  }

  /** Lets protobufjs read one nested message, so that the message around it can still be compiled. */
  private protobufjsDecoder(type: Type): Decode {
    const { protobuf, options } = this.types;
    const converter = type as unknown as Converter;
    return ({ buf }, start, end, depth) => {
      const reader = protobuf.Reader.create(buf);
      reader.pos = start;
      const value = converter.toObject(
        converter.decode(reader, end - start, undefined, depth),
        options,
        depth,
      );
      if (reader.pos !== end || value === undefined) throw UNSUPPORTED;
      return value;
    };
  }

  private protobufjsEncoder(type: Type): Encode {
    const converter = type as unknown as Converter;
    return (writer, value, depth) => {
      const message = typeof value === 'object' && value !== null && converter.fromObject(value, depth);
      if (!message) throw UNSUPPORTED;
      const bytes = asBuffer(converter.encode(message, undefined, depth).finish());
      writer.copy(bytes, 0, bytes.length);
    };
  }
}
