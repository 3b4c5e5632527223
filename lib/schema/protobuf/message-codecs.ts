import { Type } from 'protobufjs';
import { parseJson } from '../../protocol/http/json';
import { messageOf } from '../../protocol/triple-error';
import { asBuffer } from '../../support/bytes';
import type { MessageCodec } from '../service-schema';
import { codecError, isRecord, ValueError } from '../value-error';
import type { ValueOptions } from '../value-options';
import { type Decoders, JsonDecoders, ValueDecoders } from './reading/decoders';
import { encodeMessage } from './writing/encode-message';
import { Encoders } from './writing/encoders';
import { keyIn } from './field-keys';
import { wellKnownName } from './fields';
import { WireReader } from './reading/wire-reader';

/**
 * Makes the binary and ProtoJSON codecs of messages, all under one set of options. JSON goes by way of the binary form
 * in both directions, so that the two forms check and give exactly the same values.
 */
export class MessageCodecs {
  private readonly fromValues: Encoders;
  private readonly fromJsonValues: Encoders;
  private readonly toValues: Decoders;
  private readonly toJsonValues: Decoders;

  constructor(options: ValueOptions) {
    this.fromJsonValues = new Encoders(options);
    this.fromValues = new Encoders(options, this.fromJsonValues);
    this.toValues = new ValueDecoders(options);
    this.toJsonValues = new JsonDecoders(options);
  }

  binary(type: Type): MessageCodec {
    return { encode: encoding(type, this.fromValues), decode: decoding(type, this.toValues) };
  }

  /** A request may also come as the Triple specification's array of arguments. */
  json(type: Type, isRequest: boolean): MessageCodec {
    const toJson = converting(type, this.fromValues, this.toJsonValues);
    const fromJson = converting(type, this.fromJsonValues, this.toValues);
    const exactness = mayHoldStruct(type) ? 'value' : 'integer';
    return {
      encode: (value) => Buffer.from(JSON.stringify(toJson(value))),
      decode: (bytes) => {
        const json = parseJson(bytes, this.toValues.maxDepth, exactness);
        return fromJson(isRequest ? unwrapArguments(type, json) : json);
      },
    };
  }

  /** Converts a result of `parseJson` to a message. */
  fromJson(type: Type, json: unknown): unknown {
    return converting(type, this.fromJsonValues, this.toValues)(json);
  }
}

function encoding(type: Type, encoders: Encoders): MessageCodec['encode'] {
  const encoder = encoders.encoderOf(type);
  const wellKnown = wellKnownName(type);
  return (value) => {
    const isAbsent = value === undefined || (value === null && wellKnown !== 'Value');
    try {
      return isAbsent && wellKnown ? new Uint8Array() : encodeMessage(encoder, isAbsent ? {} : value, 0);
    } catch (error) {
      throw codecError(error, type.name);
    }
  };
}

function decoding(type: Type, decoders: Decoders): MessageCodec['decode'] {
  const decoder = decoders.decoderOf(type);
  return (bytes) => {
    try {
      return decoder.run(new WireReader(bytes), 0, bytes.length, 0, undefined);
    } catch (error) {
      const reason = messageOf(error).replace('max depth exceeded', 'groups are nested deeper than 100');
      const fault =
        error instanceof ValueError ? error : new ValueError(`not a valid protobuf message: ${reason}`);
      throw codecError(fault, type.name);
    }
  };
}

function converting(type: Type, encoders: Encoders, decoders: Decoders): (value: unknown) => unknown {
  const [encode, decode] = [encoding(type, encoders), decoding(type, decoders)];
  return (value) => decode(asBuffer(encode(value)));
}

function mayHoldStruct(root: Type): boolean {
  const reached = new Set([root]);
  for (const type of reached) {
    if (['Value', 'Any'].includes(wellKnownName(type) ?? '')) return true;
    for (const { resolvedType } of type.fieldsArray)
      if (resolvedType instanceof Type) reached.add(resolvedType);
  }
  return false;
}

function unwrapArguments(type: Type, json: unknown): unknown {
  const wellKnown = wellKnownName(type);
  const refuse = (got: string): Error =>
    codecError(new ValueError(`expected an object, or an array of one; got ${got}`), type.name);
  if (json === null && wellKnown !== 'Value') throw refuse('null');
  if (!Array.isArray(json) || wellKnown === 'ListValue' || wellKnown === 'Value') return json;
  if (json.length === 0 && type.fieldsArray.length === 0) return {};
  if (json.length !== 1 || json[0] === null)
    throw refuse(`an array of ${json.length === 1 ? 'null' : json.length}`);
  // The specification posts ["Dubbo"]: the value of a message's only field.
  const [field, ...others] = type.fieldsArray;
  const isLoneField =
    field && others.length === 0 && !wellKnown && !(field.resolvedType instanceof Type) && !isRecord(json[0]);
  return isLoneField ? { [keyIn('json', field)]: json[0] } : json[0];
}
