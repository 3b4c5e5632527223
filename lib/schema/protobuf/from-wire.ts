import { Enum, type Field, type Long, MapField, Type, util } from 'protobufjs';
import { longPresenter } from '../scalars';
import { inField, setOwn, tooDeep } from '../value-error';
import { DEFAULT_MAX_DEPTH, type ValueOptions } from '../value-options';
import { isLongType, isOptional, isUnsignedType, isWrapper, keyOf, wellKnownName } from './fields';
import { StructValues } from './struct-values';

type Convert = (wire: never, depth: number) => unknown;

interface FieldPlan {
  readonly name: string;
  readonly key: string;
  readonly isOptional: boolean;
  /** Unset where protobufjs's value is already the right one. */
  readonly convert?: Convert;
}

const NO_BYTES = Buffer.alloc(0);

/** Turns the messages that protobufjs decodes into plain objects. */
export class FromWire {
  private readonly converters = new Map<Type, Convert>();
  private readonly maxDepth: number;
  private readonly structs: StructValues;

  constructor(private readonly options: ValueOptions) {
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
    if (name === 'Value') return this.structs.valueFromWire;
    if (name === 'Struct') return this.structs.structFromWire;
    if (name === 'ListValue') return this.structs.listFromWire;
    if (!isWrapper(type)) return undefined;
    const convert = this.single(type.fields.value);
    return ({ value }: { value: never }, depth) => (convert ? convert(value, depth) : value);
  }

  private fields(type: Type): Convert {
    let plans: FieldPlan[] | undefined;
    const { maxDepth } = this;
    return (wire: Record<string, never>, depth) => {
      if (depth > maxDepth) throw tooDeep(maxDepth);
      plans ??= type.fieldsArray.map((field) => this.plan(field));
      const message: Record<string, unknown> = {};
      for (const { name, key, isOptional, convert } of plans) {
        if (isOptional && !Object.hasOwn(wire, name)) continue;
        try {
          setOwn(message, key, convert ? convert(wire[name], depth + 1) : wire[name]);
        } catch (error) {
          throw inField(error, key);
        }
      }
      return message;
    };
  }

  private plan(field: Field): FieldPlan {
    const one = this.single(field);
    const convert =
      field instanceof MapField ? mapOf(field.keyType, one) : field.repeated ? listOf(one) : one;
    return {
      name: field.name,
      key: keyOf(field, this.options.keepCase),
      isOptional: isOptional(field),
      convert,
    };
  }

  private single({ resolvedType, type }: Field): Convert | undefined {
    if (resolvedType instanceof Type) return this.message(resolvedType);
    if (wellKnownName(resolvedType) === 'NullValue') return () => null;
    if (resolvedType instanceof Enum) {
      return this.options.enums === 'number'
        ? undefined
        : (number: number) => resolvedType.valuesById[number] ?? number;
    }
    if (type === 'bytes') return (bytes: Uint8Array) => (bytes.length > 0 ? bytes : NO_BYTES);
    if (!isLongType(type)) return undefined;
    const present = longPresenter(this.options.longs);
    const isUnsigned = isUnsignedType(type);
    return (long: Long) => present(valueOfLong(long, isUnsigned));
  }
}

function valueOfLong({ low, high }: Long, isUnsigned: boolean): number | bigint {
  const upper = isUnsigned ? high >>> 0 : high;
  return Math.abs(upper) < 2 ** 21
    ? upper * 2 ** 32 + (low >>> 0)
    : (BigInt(upper) << 32n) + BigInt(low >>> 0);
}

function listOf(convert?: Convert): Convert {
  // An unset list is one frozen array that protobufjs shares between messages.
  return (list: never[], depth) =>
    list.length === 0 ? [] : convert ? list.map((item) => convert(item, depth)) : list;
}

function mapOf(keyType: string, convert?: Convert): Convert {
  const isUnsigned = isUnsignedType(keyType);
  const readKey = isLongType(keyType)
    ? (hash: string): string => String(valueOfLong(util.longFromHash(hash, isUnsigned) as Long, isUnsigned))
    : String;
  return (wire: Record<string, never>, depth) => {
    const map = {};
    for (const key of Object.keys(wire))
      setOwn(map, readKey(key), convert ? convert(wire[key], depth) : wire[key]);
    return map;
  };
}
