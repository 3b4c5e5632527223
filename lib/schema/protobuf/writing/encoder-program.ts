import { Enum, type Field, type MapField, type OneOf, Type } from 'protobufjs';
import { booleanFromKey, checkDistinctKeys } from '../../map-keys';
import { integerFromText, longFromText, numberFromText } from '../../number-text';
import { checkBoolean, checkBytes, checkInt32, checkNumber, checkString, checkUint32 } from '../../scalars';
import { literal, propertyOf } from '../../source-fragments';
import { atKey, inField, isRecord, mismatch, tooDeep, ValueError } from '../../value-error';
import type { Encode } from './encode-message';
import { keyIn, type KeyStyle, spellingsOf } from '../field-keys';
import { isLongType, isUnsignedType, longFormOf, sharedOneofOf, wellKnownName } from '../fields';
import { FieldsProgram, type ScalarSource, WRITE_INT32 } from './fields-program';
import * as checks from './input-checks';
import { isMessageSet, ITEM_END, ITEM_MESSAGE, ITEM_NUMBER, ITEM_START } from '../message-set';
import { DELIMITED, tagOf, wireTypeOf } from '../program';
import { unknownKeyOf, writeUnknown } from '../unknown-fields';

export interface EncoderContext {
  /** With `json`, numbers may also be text. */
  readonly style: KeyStyle;
  /** The style of the keys in error messages. */
  readonly shownStyle: KeyStyle;
  readonly maxDepth: number;
  readonly strict: boolean;
  encoderOf(type: Type): { run: Encode };
}

interface CheckedScalar extends ScalarSource {
  /** An expression that is false for the default value. */
  readonly isSet: string;
}

/** Writes the function that checks and encodes a message in one pass. In its source, `w` is the writer and `from` the message. */
export class EncoderProgram extends FieldsProgram {
  constructor(
    private readonly type: Type,
    private readonly context: EncoderContext,
  ) {
    super();
  }

  build(): Encode {
    const { type, use } = this;
    const { maxDepth, strict, style, shownStyle } = this.context;
    const fields = type.fieldsArray.toSorted((first, second) => first.id - second.id);
    return this.compile(`(w, from, depth) => {
      if (!${use(isRecord)}(from)) throw ${use(mismatch)}(${literal(`a ${type.name} object`)}, from);
      if (depth > ${use(maxDepth)}) throw ${use(tooDeep)}(${use(maxDepth)});
      const first = w.pos;
      ${type.oneofsArray.map((oneof, index) => this.oneof(oneof, index)).join('\n')}
      let at = 0;
      try {
        ${fields.map((field, index) => `at = ${index}; { ${this.field(field)} }`).join('\n')}
      } catch (error) {
        throw ${use(inField)}(error, ${use(fields.map((field) => keyIn(shownStyle, field)))}[at]);
      }
      ${strict ? `${use(checks.keysCheck(type, style))}(from);` : ''}
      const hidden = from[${use(unknownKeyOf(type))}];
      if (typeof hidden === 'string') ${use(writeUnknown)}(w, first, hidden, ${use(type)});
    }`);
  }

  protected encoderOf(type: Type): { run: Encode } {
    return this.context.encoderOf(type);
  }

  private oneof(oneof: OneOf, index: number): string {
    const { use } = this;
    const { style } = this.context;
    const choices = checks.oneofKeys(oneof, style).map(
      (key) => `if (${read(key)} !== undefined)
        chosen${index} ??= ${use(checks.chosenMember)}(${read(key)}, ${literal(key)}, ${use(oneof)}, ${literal(style)});`,
    );
    return `let filled${index}, chosen${index}; ${choices.join('\n')}`;
  }

  private field(field: Field): string {
    const { use } = this;
    const [key, ...otherKeys] = spellingsOf(field, this.context.style);
    const or = (value: string, otherKey: string): string =>
      `given = ${use(checks.eitherSpelling)}(given, ${value}, ${otherKey});`;
    const oneof = this.type.oneofsArray.indexOf(field.partOf!);
    const [chosen, filled] = [`chosen${oneof}`, `filled${oneof}`];
    const isCollection = field.map || field.repeated;
    const takesNull =
      !isCollection && ['Value', 'NullValue'].includes(wellKnownName(field.resolvedType) ?? '');
    const checkRivals = `if (${filled} !== undefined) throw ${use(checks.oneofConflict)}(${filled}, ${use(field.partOf)});
      ${filled} = ${literal(keyIn(this.context.shownStyle, field))};`;
    return `
      let given = ${read(key)};
      ${otherKeys.map((other) => `if (${read(other)} !== undefined) ${or(read(other), literal(other))}`).join('\n')}
      ${field.partOf ? `if (${chosen}?.field === ${use(field)}) ${or(`${chosen}.value`, `${chosen}.key`)}` : ''}
      if (given !== undefined ${takesNull ? '' : '&& given !== null'}) {
        ${sharedOneofOf(field) ? checkRivals : ''}
        ${this.content(field)}
      } ${field.required ? `else throw new ${use(ValueError)}('is required');` : ''}`;
  }

  /** Without presence, a default is left out: https://protobuf.dev/programming-guides/field_presence/ */
  protected singular(field: Field): string {
    if (isMessageSet(this.type)) {
      return `w.uint32(${ITEM_START}).uint32(${ITEM_NUMBER}).uint32(${field.id});
        ${this.tagged(field, ITEM_MESSAGE, 'given')} w.count(${ITEM_END});`;
    }
    const tag = tagOf(field.id, wireTypeOf(field));
    if (field.resolvedType instanceof Type || field.hasPresence) return this.tagged(field, tag, 'given');
    const { check, isSet, write } = this.scalar(field, 'given');
    return `${check} if (${isSet}) { w.count(${tag}); ${write} }`;
  }

  protected map(field: MapField): string {
    const { use } = this;
    const { keyType } = field;
    const readKey = keyType === 'bool' ? booleanFromKey : keyType.endsWith('32') && integerFromText;
    const key = this.primitive(keyType, readKey ? `${use(readKey)}(key)` : 'key');
    return `
      const isMap = ${use(checks.isMapObject)}(given);
      const keys = isMap ? [...given.keys()] : Object.keys(given);
      for (let index = 0; index < keys.length; index++) {
        const key = keys[index], item = isMap ? given.get(key) : given[key];
        if (item === undefined) continue;
        try {
          const entry = w.begin(${tagOf(field.id, DELIMITED)});
          { ${key.check} w.count(${tagOf(1, wireTypeOf(keyType))}); ${key.write} }
          ${this.tagged(field as never, tagOf(2, wireTypeOf(field as never)), 'item')}
          w.end(entry);
        } catch (error) {
          throw ${use(atKey)}(error, String(key));
        }
      }
      ${keyType === 'string' ? '' : `${use(checkDistinctKeys)}(keys, given, isMap);`}`;
  }

  protected scalar({ resolvedType, type, typeDefault }: Field, value: string): CheckedScalar {
    if (resolvedType instanceof Enum) {
      const check = `const v = ${this.use(checks.enumCheck(resolvedType))}(${value});`;
      return { check, isSet: `v !== ${Number(typeDefault)}`, write: WRITE_INT32 };
    }
    const fromText = TEXT_READERS.find(([types]) => types.test(type))?.[1];
    return this.primitive(
      type,
      fromText && this.context.style === 'json' ? `${this.use(fromText)}(${value})` : value,
    );
  }

  private primitive(type: string, value: string): CheckedScalar {
    const checked = (check: unknown, isSet: string, write = `w.${type}(v);`, more = ''): CheckedScalar => ({
      check: `const v = ${this.use(check)}(${value}${more});`,
      isSet,
      write,
    });
    if (type === 'string') return checked(checkString, 'v.length > 0', 'w.text(v);');
    if (type === 'bytes') return checked(checkBytes, 'v.length > 0');
    if (type === 'bool') return checked(checkBoolean, 'v');
    if (type === 'double' || type === 'float')
      return checked(checkNumber, '!Object.is(v, 0)', undefined, `, ${type === 'float'}`);
    if (isLongType(type)) {
      const check = `const v = w.takeLong(${value}, ${isUnsignedType(type)});`;
      return { check, isSet: 'v', write: `w.${longFormOf(type)}();` };
    }
    if (type === 'int32') return checked(checkInt32, 'v !== 0', WRITE_INT32);
    return checked(isUnsignedType(type) ? checkUint32 : checkInt32, 'v !== 0');
  }
}

const TEXT_READERS = [
  [/32/, integerFromText],
  [/64/, longFromText],
  [/float|double/, numberFromText],
] as const;

const read = (key: string): string => propertyOf('from', key);
