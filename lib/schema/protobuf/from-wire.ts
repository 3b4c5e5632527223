import { Enum, type Field, type Long, MapField, Type, util } from 'protobufjs';
import { longPresenter } from '../scalars';
import { setOwn } from '../value-error';
import { Converters, literal, numbered, type Program } from './converters';
import { isLongType, isOptional, isUnsignedType, isWrapper, wellKnownName } from './fields';

type Convert = (wire: never, depth: number) => unknown;

const NO_BYTES = Buffer.alloc(0);

/** Turns the messages that protobufjs decodes into plain objects. */
export class FromWire extends Converters<never> {
  protected wellKnown(type: Type): Convert | undefined {
    const name = wellKnownName(type);
    if (name === 'Value') return this.structs.valueFromWire;
    if (name === 'Struct') return this.structs.structFromWire;
    if (name === 'ListValue') return this.structs.listFromWire;
    if (!isWrapper(type)) return undefined;
    const convert = this.single(type.fields.value);
    return ({ value }: { value: never }, depth) => (convert ? convert(value, depth) : value);
  }

  protected program({ fieldsArray: fields }: Type): Program {
    const converters = fields.map((field) => this.whole(field));
    const steps = fields.map((field, index) => {
      const [name, key] = [literal(field.name), this.keyOf(field)];
      const value = converters[index] ? `convert${index}(from[${name}], depth + 1)` : `from[${name}]`;
      const store =
        key === '__proto__' ? `setOwn(to, '__proto__', ${value});` : `to[${literal(key)}] = ${value};`;
      return isOptional(field) ? `if (Object.hasOwn(from, ${name})) ${store}` : store;
    });
    return { steps, scope: { setOwn, ...numbered('convert', converters) } };
  }

  /** Nothing where protobufjs's value is already the right one. */
  private whole(field: Field): Convert | undefined {
    const one = this.single(field);
    return field instanceof MapField ? mapOf(field.keyType, one) : field.repeated ? listOf(one) : one;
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
