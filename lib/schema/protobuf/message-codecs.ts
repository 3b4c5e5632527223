import { Type } from 'protobufjs';
import { toJson } from 'protobufjs/ext/protojson.js';
import { parseJson } from '../../protocol/http/json';
import type { MessageCodec } from '../service-schema';
import { codecError, isRecord, ValueError } from '../value-error';
import { DEFAULT_MAX_DEPTH, type ValueOptions } from '../value-options';
import { encodeMessage } from './encode-message';
import { keyOf, wellKnownName } from './fields';
import { FromWire } from './from-wire';
import { ToWire } from './to-wire';

/** Makes the binary and ProtoJSON codecs of messages, all under one set of options. */
export class MessageCodecs {
  private readonly toWire: ToWire;
  private readonly jsonToWire: ToWire;
  private readonly fromWire: FromWire;

  constructor(private readonly options: ValueOptions) {
    this.toWire = new ToWire(options, false);
    this.jsonToWire = new ToWire(options, true);
    this.fromWire = new FromWire(options);
  }

  binary(type: Type): MessageCodec {
    const [toWire, fromWire] = [this.topLevel(type, this.toWire), this.fromWire.message(type)];
    return guarded(type, {
      encode: (value) => encodeMessage(type, toWire(value)),
      decode: (bytes) => fromWire(decodeBinary(type, bytes), 0),
    });
  }

  /** A request may also come as the Triple specification's array of arguments. */
  json(type: Type, isRequest: boolean): MessageCodec {
    const toWire = this.topLevel(type, this.toWire);
    return guarded(type, {
      encode: (value) => Buffer.from(JSON.stringify(toJson(type, toWire(value)))),
      decode: (bytes) => {
        const json = parseJson(bytes, this.options.maxDepth ?? DEFAULT_MAX_DEPTH);
        return this.fromJson(type, isRequest ? unwrapArguments(type, json) : json);
      },
    });
  }

  /** By way of the binary form, so that both forms give exactly the same value. */
  fromJson(type: Type, json: unknown): unknown {
    try {
      const bytes = type.encode(this.topLevel(type, this.jsonToWire)(json)).finish();
      return this.fromWire.message(type)(type.decode(bytes) as never, 0);
    } catch (error) {
      throw codecError(error, type.name);
    }
  }

  private topLevel(type: Type, toWire: ToWire): (value: unknown) => object {
    const convert = toWire.message(type);
    const wellKnown = wellKnownName(type);
    return (value) => {
      const isAbsent = value === undefined || (value === null && wellKnown !== 'Value');
      return (isAbsent && wellKnown ? {} : convert(isAbsent ? {} : value, 0)) as object;
    };
  }
}

function guarded(type: Type, { encode, decode }: MessageCodec): MessageCodec {
  return {
    encode(value) {
      try {
        return encode(value);
      } catch (error) {
        throw codecError(error, type.name);
      }
    },
    decode(bytes) {
      try {
        return decode(bytes);
      } catch (error) {
        throw codecError(error, type.name);
      }
    },
  };
}

function decodeBinary(type: Type, bytes: Buffer): never {
  try {
    return type.decode(bytes) as never;
  } catch (error) {
    const reason = (error as Error).message.replace(
      'max depth exceeded',
      'nested deeper than maxDepth (100)',
    );
    throw new ValueError(`not a valid protobuf message: ${reason}`);
  }
}

function unwrapArguments(type: Type, json: unknown): unknown {
  const wellKnown = wellKnownName(type);
  if (json === null && wellKnown !== 'Value')
    throw new ValueError('expected an object, or an array of one; got null');
  if (!Array.isArray(json) || wellKnown === 'ListValue' || wellKnown === 'Value') return json;
  if (json.length === 0 && type.fieldsArray.length === 0) return {};
  if (json.length !== 1 || json[0] === null) {
    throw new ValueError(
      `expected an object, or an array of one; got an array of ${json.length === 1 ? 'null' : json.length}`,
    );
  }
  // The specification posts ["Dubbo"]: the value of a message's only field.
  const [field, ...others] = type.fieldsArray;
  const isLoneField =
    field && others.length === 0 && !wellKnown && !(field.resolvedType instanceof Type) && !isRecord(json[0]);
  return isLoneField ? { [keyOf(field)]: json[0] } : json[0];
}
