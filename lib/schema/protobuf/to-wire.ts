import { Enum, type Field, MapField, type OneOf, Type, util } from 'protobufjs';
import { fromJson } from 'protobufjs/ext/protojson.js';
import { quote } from '../../support/quote';
import { messageOf } from '../../protocol/triple-error';
import { checkBoolean, checkBytes, checkInteger, checkLong, checkNumber, numberFromText } from '../scalars';
import { atKey, isRecord, kindOf, mismatch, ValueError } from '../value-error';
import type { ValueOptions } from '../value-options';
import { Converters, literal, numbered, type Program } from './converters';
import { isClosed, isLongType, isUnsignedType, isWrapper, spellingsOf, wellKnownName } from './fields';

type Convert = (value: unknown, depth: number) => unknown;

const [MIN_INT, MAX_INT, MAX_UINT] = [-(2 ** 31), 2 ** 31 - 1, 2 ** 32 - 1];

/** Checks users' values, or parsed ProtoJSON, and gives them the shape that protobufjs encodes. */
export class ToWire extends Converters<unknown> {
  constructor(
    options: ValueOptions,
    private readonly isJson: boolean,
  ) {
    super(options);
  }

  protected wellKnown(type: Type): Convert | undefined {
    const name = wellKnownName(type);
    if (name === 'Value') return this.structs.valueToWire;
    if (name === 'Struct') return this.structs.structToWire;
    if (name === 'ListValue') return this.structs.listToWire;
    if (name === undefined) return undefined;
    const asMessage = this.fields(type);
    if (isWrapper(type))
      return (value, depth) => asMessage(isRecord(value) && 'value' in value ? value : { value }, depth);
    if (!['Timestamp', 'Duration', 'FieldMask', 'Any'].includes(name)) return asMessage;
    return (value, depth) => {
      if (name === 'Timestamp' && kindOf(value) === 'Date') return timestampOf(value as Date);
      const isJsonForm = name === 'Any' ? isRecord(value) && '@type' in value : typeof value === 'string';
      if (!isJsonForm) return asMessage(value, depth);
      try {
        return fromJson(type, value, { ignoreUnknownFields: !this.options.strict });
      } catch (error) {
        throw new ValueError(messageOf(error).slice(0, 200));
      }
    };
  }

  protected program(type: Type): Program {
    const fields = type.fieldsArray;
    const knownKeys = new Set(fields.flatMap((field) => this.spellingsOf(field)));
    const scope = {
      ...numbered(
        'convert',
        fields.map((field) => this.whole(field)),
      ),
      ...numbered(
        'oneof',
        fields.map((field) => field.partOf),
      ),
      checkOneof,
      checkKeys: (message: Record<string, unknown>) => checkKeys(message, knownKeys),
      eitherSpelling,
      isRecord,
      notRecord: (value: unknown) => mismatch(`a ${type.name} object`, value),
      ValueError,
    };
    return {
      prologue: 'if (!isRecord(from)) throw notRecord(from);',
      steps: fields.map((field, index) => this.step(field, index)),
      epilogue: this.options.strict ? 'checkKeys(from);' : '',
      scope,
    };
  }

  private step(field: Field, index: number): string {
    // A key such as `constructor` must not be read off `Object.prototype`.
    const read = (key: string): string =>
      key in Object.prototype
        ? `(Object.hasOwn(from, ${literal(key)}) ? from[${literal(key)}] : undefined)`
        : `from[${literal(key)}]`;
    const [key, ...otherKeys] = this.spellingsOf(field);
    const isCollection = field.map || field.repeated;
    const takesNull =
      !isCollection && ['Value', 'NullValue'].includes(wellKnownName(field.resolvedType) ?? '');
    return `
      let given = ${read(key)};
      ${otherKeys.map((other) => `given = eitherSpelling(given, ${read(other)}, ${literal(other)});`).join('\n')}
      if (given !== undefined ${takesNull ? '' : '&& given !== null'}) {
        ${field.partOf && field.partOf.oneof.length > 1 ? `checkOneof(oneof${index}, to);` : ''}
        to[${literal(field.name)}] = convert${index}(given, depth + 1);
      } ${field.required ? "else throw new ValueError('is required');" : ''}`;
  }

  /** The field's own key comes first. */
  private spellingsOf(field: Field): string[] {
    return [...new Set([this.keyOf(field), ...spellingsOf(field)])];
  }

  private whole(field: Field): Convert {
    const one = this.single(field);
    return field instanceof MapField ? mapOf(field.keyType, one) : field.repeated ? listOf(one) : one;
  }

  private single({ resolvedType, type }: Field): Convert {
    if (resolvedType instanceof Type) return this.message(resolvedType);
    if (resolvedType instanceof Enum) return enumOf(resolvedType);
    const convert = scalarOf(type);
    const isNumeric = !['string', 'bytes', 'bool'].includes(type) && !isLongType(type);
    return this.isJson && isNumeric ? (value) => convert(numberFromText(value)) : convert;
  }
}

function eitherSpelling(value: unknown, other: unknown, otherKey: string): unknown {
  if (other === undefined || other === value) return value;
  if (value !== undefined) throw new ValueError(`is given twice, also as ${quote(otherKey)}`);
  return other;
}

function checkKeys(message: Record<string, unknown>, knownKeys: ReadonlySet<string>): void {
  const unknown = Object.keys(message).find((key) => !knownKeys.has(key) && message[key] !== undefined);
  if (unknown !== undefined) throw new ValueError(`unknown key ${quote(unknown)}`);
}

function checkOneof(oneof: OneOf, wire: Record<string, unknown>): void {
  const rival = oneof.oneof.find((name) => Object.hasOwn(wire, name));
  if (rival) throw new ValueError(`cannot be set beside ${rival}: both belong to the oneof ${oneof.name}`);
}

function scalarOf(type: string): (value: unknown) => unknown {
  const isUnsigned = isUnsignedType(type);
  if (type === 'string') return checkString;
  if (type === 'bytes') return checkBytes;
  if (type === 'bool') return checkBoolean;
  if (type === 'double' || type === 'float') return (value) => checkNumber(value, type === 'float');
  if (!isLongType(type))
    return (value) => (isUnsigned ? checkInteger(value, 0, MAX_UINT) : checkInteger(value, MIN_INT, MAX_INT));
  return (value) => {
    const long = checkLong(value, isUnsigned);
    return typeof long === 'number'
      ? long
      : new util.Long(Number(BigInt.asIntN(32, long)), Number(BigInt.asIntN(32, long >> 32n)), isUnsigned);
  };
}

function checkString(value: unknown): string {
  if (typeof value !== 'string') throw mismatch('a string', value);
  if (!value.isWellFormed()) throw new ValueError('holds half a surrogate pair, which UTF-8 cannot carry');
  return value;
}

function enumOf(enumeration: Enum): Convert {
  const numbers = new Map<unknown, number>(Object.entries(enumeration.values));
  if (wellKnownName(enumeration) === 'NullValue') numbers.set(null, 0);
  return (value) => {
    const number = numbers.get(value) ?? value;
    const isKnown = typeof number === 'number' && enumeration.valuesById[number] !== undefined;
    if (isKnown || (typeof number === 'number' && !isClosed(enumeration)))
      return checkInteger(number, MIN_INT, MAX_INT);
    throw mismatch(`one of ${Object.keys(enumeration.values).slice(0, 20).join(', ')}`, value);
  };
}

function listOf(convert: Convert): Convert {
  return (list, depth) => {
    if (!Array.isArray(list)) throw mismatch('an array', list);
    const wire = new Array<unknown>(list.length);
    let index = 0;
    try {
      for (; index < list.length; index++) wire[index] = convert(list[index], depth);
    } catch (error) {
      throw atKey(error, index);
    }
    return wire;
  };
}

function mapOf(keyType: string, convert: Convert): Convert {
  const checkKey = scalarOf(keyType);
  const isText = keyType === 'string' || isLongType(keyType);
  const parseKey = (key: unknown): unknown =>
    isText ? key : key === 'true' || key === 'false' ? key === 'true' : numberFromText(key);
  return (map, depth) => {
    if (!isRecord(map) && kindOf(map) !== 'Map') throw mismatch('an object or a Map', map);
    const wire: Record<string, unknown> = Object.create(null);
    for (const [key, value] of isRecord(map) ? Object.entries(map) : (map as Map<unknown, unknown>)) {
      try {
        if (value !== undefined) wire[String(checkKey(parseKey(key)))] = convert(value, depth);
      } catch (error) {
        throw atKey(error, String(key));
      }
    }
    return wire;
  };
}

function timestampOf(date: Date): object {
  const ms = date.getTime();
  if (Number.isNaN(ms)) throw new ValueError('is an invalid Date');
  const seconds = Math.floor(ms / 1000);
  return { seconds, nanos: (ms - seconds * 1000) * 1e6 };
}
