import type { Type } from 'protobufjs';
import { fromJson } from 'protobufjs/ext/protojson.js';
import { messageOf } from '../../../protocol/triple-error';
import { quote } from '../../../support/quote';
import { isRecord, kindOf, mismatch, ValueError } from '../../value-error';
import { DEFAULT_MAX_DEPTH, type ValueOptions } from '../../value-options';
import { type Encode, encodeMessage } from './encode-message';
import { type EncoderContext, EncoderProgram } from './encoder-program';
import { fieldsByKey, type KeyStyle } from '../field-keys';
import { hasOwnJsonForm, isTextual, isWrapper, wellKnownName } from '../fields';
import { packedType } from '../find-type';
import { lazily } from '../program';
import { timestampOf } from '../timestamps';
import { structEncoders } from './write-struct';

/** Makes the functions that check users' values, or parsed ProtoJSON, and write them in binary. */
export class Encoders implements EncoderContext {
  readonly style: KeyStyle;
  readonly shownStyle: KeyStyle;
  readonly maxDepth: number;
  readonly strict: boolean;
  private readonly byType = new Map<Type, { run: Encode }>();

  /** `json` is the set of encoders for ProtoJSON, which `Any` needs. Omit it to create that set. */
  constructor(
    options: ValueOptions,
    private readonly json?: Encoders,
  ) {
    this.shownStyle = options.keepCase ? 'declared' : 'camel';
    this.style = json ? this.shownStyle : 'json';
    this.maxDepth = options.maxDepth ?? DEFAULT_MAX_DEPTH;
    this.strict = options.strict ?? false;
  }

  encoderOf(type: Type): { run: Encode } {
    let encoder = this.byType.get(type);
    if (!encoder) this.byType.set(type, (encoder = lazily(() => this.build(type))));
    return encoder;
  }

  private build(type: Type): Encode {
    const name = wellKnownName(type);
    if (name === 'Value' || name === 'Struct' || name === 'ListValue')
      return structEncoders(this.maxDepth)[name];
    const encode = new EncoderProgram(type, this).build();
    if (isWrapper(type))
      return (writer, value, depth) =>
        encode(writer, isRecord(value) && 'value' in value ? value : { value }, depth);
    if (name === 'Any') return this.any(type, encode);
    if (!isTextual(type)) return encode;
    return (writer, value, depth) => {
      if (typeof value === 'string') return encode(writer, fromText(type, value), depth);
      const isDate = name === 'Timestamp' && !isRecord(value) && kindOf(value) === 'Date';
      encode(writer, isDate ? timestampOf(value as Date) : value, depth);
    };
  }

  private any(any: Type, encode: Encode): Encode {
    const fields = fieldsByKey(any, this.style);
    return (writer, value, depth) => {
      if (!isRecord(value)) return encode(writer, value, depth);
      if ('@type' in value) return encode(writer, this.pack(any, value, depth), depth);
      const stray = Object.keys(value).find((key) => !fields.has(key) && !key.startsWith('$'));
      if (stray !== undefined) throw new ValueError(`has ${quote(stray)}, but no "@type" to say what it is`);
      encode(writer, value, depth);
    };
  }

  private pack(any: Type, { '@type': url, ...body }: Record<string, unknown>, depth: number): object {
    if (typeof url !== 'string') throw mismatch('text for "@type"', url);
    const type = packedType(any, url);
    const encoder = (this.json ?? this).encoderOf(type);
    const content = hasOwnJsonForm(type) ? body.value : body;
    const value = encodeMessage(encoder, content, depth + 1);
    return { typeUrl: url.includes('/') ? url : `/${type.fullName.slice(1)}`, value };
  }
}

function fromText(type: Type, text: string): object {
  try {
    return { ...fromJson(type, text) };
  } catch (error) {
    throw new ValueError(messageOf(error).slice(0, 200));
  }
}
