import { Enum, type Field, MapField, type OneOf, Type, util } from 'protobufjs';
import { fromJson } from 'protobufjs/ext/protojson.js';
import { quote } from '../../protocol/quote';
import { messageOf } from '../../protocol/triple-error';
import { checkBoolean, checkBytes, checkInteger, checkLong, checkNumber, numberFromText } from '../scalars';
import { atKey, inField, isRecord, kindOf, mismatch, tooDeep, ValueError } from '../value-error';
import { DEFAULT_MAX_DEPTH, type ValueOptions } from '../value-options';
import { isClosed, isLongType, isUnsignedType, isWrapper, keyOf, protoNameOf, wellKnownName } from './fields';
import { StructValues } from './struct-values';

type Convert = (value: unknown, depth: number) => unknown;

interface FieldPlan {
  readonly name: string;
  readonly key: string;
  readonly otherKeys: readonly string[];
  /** A key such as `constructor` must not be read off `Object.prototype`. */
  readonly mustBeOwn: boolean;
  readonly takesNull: boolean;
  readonly isRequired: boolean;
  readonly oneof?: OneOf;
  readonly convert: Convert;
}

const [MIN_INT, MAX_INT, MAX_UINT] = [-(2 ** 31), 2 ** 31 - 1, 2 ** 32 - 1];

/** Checks users' values, or parsed ProtoJSON, and gives them the shape that protobufjs encodes. */
export class ToWire {
  private readonly converters = new Map<Type, Convert>();
  private readonly maxDepth: number;
  private readonly structs: StructValues;

  constructor(
    private readonly options: ValueOptions,
    private readonly isJson: boolean,
  ) {
    this.maxDepth = options.maxDepth ?? DEFAULT_MAX_DEPTH;
    this.structs = new StructValues(this.maxDepth);
  }

  message(type: Type): Convert {
    let convert = this.converters.get(type);
    if (!convert) this.converters.set(type, (convert = this.wellKnown(type) ?? this.fields(type)));
    return convert;
  }

  private wellKnown(type: Type): Convert | undefined {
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

  private fields(type: Type): Convert {
    // Prepared on first use, which also ends the recursion of a type that holds itself.
    let plans: FieldPlan[] | undefined;
    let knownKeys: Set<string> | undefined;
    const { maxDepth } = this;
    return (value, depth) => {
      if (!isRecord(value)) throw mismatch(`a ${type.name} object`, value);
      if (depth > maxDepth) throw tooDeep(maxDepth);
      plans ??= type.fieldsArray.map((field) => this.plan(field));
      const wire: Record<string, unknown> = {};
      for (const plan of plans) {
        try {
          const given = readField(value, plan);
          if (given === undefined || (given === null && !plan.takesNull)) {
            if (plan.isRequired) throw new ValueError('is required');
            continue;
          }
          if (plan.oneof) checkOneof(plan.oneof, wire);
          wire[plan.name] = plan.convert(given, depth + 1);
        } catch (error) {
          throw inField(error, plan.key);
        }
      }
      if (this.options.strict) {
        knownKeys ??= new Set(plans.flatMap(({ key, otherKeys }) => [key, ...otherKeys]));
        const unknown = Object.keys(value).find((key) => !knownKeys!.has(key) && value[key] !== undefined);
        if (unknown !== undefined) throw new ValueError(`unknown key ${quote(unknown)}`);
      }
      return wire;
    };
  }

  private plan(field: Field): FieldPlan {
    const key = keyOf(field, this.options.keepCase);
    const spellings = field.declaringField
      ? []
      : [keyOf(field), protoNameOf(field), field.jsonName ?? key, field.name];
    const otherKeys = [...new Set(spellings)].filter((spelling) => spelling !== key);
    const one = this.single(field);
    const isCollection = field.map || field.repeated;
    return {
      name: field.name,
      key,
      otherKeys,
      mustBeOwn: [key, ...otherKeys].some((spelling) => spelling in Object.prototype),
      takesNull: !isCollection && ['Value', 'NullValue'].includes(wellKnownName(field.resolvedType) ?? ''),
      isRequired: field.required,
      oneof: field.partOf && field.partOf.oneof.length > 1 ? field.partOf : undefined,
      convert: field instanceof MapField ? mapOf(field.keyType, one) : field.repeated ? listOf(one) : one,
    };
  }

  private single({ resolvedType, type }: Field): Convert {
    if (resolvedType instanceof Type) return this.message(resolvedType);
    if (resolvedType instanceof Enum) return enumOf(resolvedType);
    const convert = scalarOf(type);
    const isNumeric = !['string', 'bytes', 'bool'].includes(type) && !isLongType(type);
    return this.isJson && isNumeric ? (value) => convert(numberFromText(value)) : convert;
  }
}

function readField(message: Record<string, unknown>, { key, otherKeys, mustBeOwn }: FieldPlan): unknown {
  let value = mustBeOwn && !Object.hasOwn(message, key) ? undefined : message[key];
  for (const otherKey of otherKeys) {
    const other = mustBeOwn && !Object.hasOwn(message, otherKey) ? undefined : message[otherKey];
    if (other === undefined || other === value) continue;
    if (value !== undefined) throw new ValueError(`is given twice, also as ${quote(otherKey)}`);
    value = other;
  }
  return value;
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
