import { MIB } from '../../../protocol/limits';
import { longPresenter } from '../../scalars';
import { atKey, inField, isRecord, kindOf, mismatch, setOwn, tooDeep, ValueError } from '../../value-error';
import { isScalar, isTextKey, SCALAR_CHECKS } from '../values/java-scalars';
import { ANY, GENERIC_RESULT, type JavaType, type TypeOfKind } from '../definition/java-type';
import { originOf } from '../values/origins';
import { VALUE_CLASS_NAMES } from '../values/value-classes';
import type { ValueContext, ValueInput } from '../values/value-stream';
import { HessianInput, malformed, Token } from './hessian-input';

/** A few references can stand for a value that takes gigabytes once something walks it, as `JSON.stringify` does. */
const MAX_REFERENCED_BYTES = 64 * MIB;
const MAX_VALUES = 2_000_000;
/** The collections that are worth sending back as they came. Others, such as `Arrays$ArrayList`, go back untyped. */
const KEPT_COLLECTION = /^java\.util\.((Linked)?HashSet|TreeSet|LinkedList|LinkedHashMap|TreeMap)$/;
const KEPT_ARRAY = /^\[(int|long|short|float|double|boolean|string|object)$/;

interface Referable {
  value: unknown;
  /** Set for a value whose JavaScript form does not show its Java type. */
  type?: JavaType;
  /** Its size with its own references written out; 0 while it is still being read. */
  weight: number;
}

/** Reads values off one Hessian 2 stream as plain data. A class named on the wire is only ever a string. */
export class HessianReader implements ValueInput {
  private readonly input: HessianInput;
  private readonly definitions: { name: string; fields: string[] }[] = [];
  private readonly typeNames: string[] = [];
  private readonly referables: Referable[] = [];
  private referencedBytes = 0;
  /** The type of the value just read, if it had no declared type and its JavaScript form does not show it. */
  private hiddenType?: JavaType;

  constructor(
    bytes: Buffer,
    /** A dubbo:// request names its service first, and so changes this on the way. */
    public context: ValueContext,
  ) {
    this.input = new HessianInput(bytes);
  }

  read(type: JavaType): unknown {
    // With no container to remember its type, only a bigint would go back as a long.
    const isBareLong = type.kind === 'any' && type !== GENERIC_RESULT && this.input.peek() === Token.Long;
    if (isBareLong) return BigInt(this.input.long());
    return this.value(type, 0);
  }

  private value(type: JavaType, depth: number): unknown {
    const { input } = this;
    if (depth > this.context.maxDepth) throw tooDeep(this.context.maxDepth);
    while (input.peek() === Token.ClassDefinition) this.define();
    const token = input.peek();
    this.hiddenType = undefined;
    if (token === Token.Reference) return this.reference(type);
    if (token !== Token.List && token !== Token.Map && token !== Token.Object)
      return this.conform(this.scalar(token, type), type);
    if (this.referables.length >= MAX_VALUES)
      throw new ValueError(`holds more than ${MAX_VALUES} objects and collections`);
    const referable: Referable = { value: undefined, weight: 0 };
    const start = input.position + this.referencedBytes;
    this.referables.push(referable);
    if (token === Token.List) this.list(referable, type, depth);
    else if (token === Token.Map) this.map(referable, type, depth);
    else this.object(referable, type, depth);
    referable.weight = input.position + this.referencedBytes - start;
    this.hiddenType = referable.type;
    return this.conform(referable.value, type);
  }

  private scalar(token: Token, type: JavaType): unknown {
    const { input, context } = this;
    if (token === Token.String) return input.string();
    if (token === Token.Int) return input.int();
    if (token === Token.Binary) return input.binary();
    if (token === Token.Date) return input.date();
    if (token === Token.Null || token === Token.Boolean)
      return token === Token.Null ? (input.byte(), null) : input.byte() === 0x54;
    if (token !== Token.Long && token !== Token.Double)
      throw malformed(`unexpected byte 0x${input.byte().toString(16)}`);
    const number = token === Token.Long ? input.long() : input.double();
    if (type.kind !== 'any')
      return typeof number === 'bigint' && type.kind !== 'long' ? Number(number) : number;
    this.hiddenType = context.types.of(token === Token.Long ? 'java.lang.Long' : 'java.lang.Double');
    return token === Token.Long ? longPresenter(context.longs)(number) : number;
  }

  /** Checks what arrived against what was declared, so that the JavaScript type never depends on the sender. */
  private conform(value: unknown, type: JavaType): unknown {
    if (type.kind === 'any') return value;
    if (type.kind === 'void') return undefined;
    if (value === null) {
      if (type.isPrimitive) throw mismatch(`a ${type.name}`, value);
      return null;
    }
    if (isScalar(type)) {
      const checked = SCALAR_CHECKS[type.kind](value);
      return type.kind === 'long' ? longPresenter(this.context.longs)(checked as number | bigint) : checked;
    }
    if (type.kind === 'value') {
      type.valueClass.toFields(value);
      return typeof value === 'number' ? String(value) : value;
    }
    const isRight = {
      list: Array.isArray(value),
      map: isRecord(value) || kindOf(value) === 'Map',
      enum: typeof value === 'string',
      // A class that is not declared, or an interface, may stand for anything.
      object: isRecord(value) || (type.kind === 'object' && !type.fields()),
    }[type.kind as 'list'];
    if (!isRight) throw mismatch(`a ${type.name}`, value);
    return value;
  }

  private reference(type: JavaType): unknown {
    this.input.byte();
    const index = this.input.int();
    const referable = this.referables[index];
    if (referable?.value === undefined) throw malformed(`reference ${index} points at no value`);
    if ((this.referencedBytes += referable.weight) > MAX_REFERENCED_BYTES) {
      throw new ValueError(`its shared references stand for more than ${MAX_REFERENCED_BYTES} bytes`);
    }
    this.hiddenType = referable.type;
    return this.conform(referable.value, type);
  }

  private member(container: object, key: unknown, type: JavaType, depth: number): unknown {
    const value = this.value(type, depth + 1);
    if (this.hiddenType && type.kind === 'any')
      (originOf(container).members ??= new Map()).set(key, this.hiddenType);
    return value;
  }

  private list(referable: Referable, declared: JavaType, depth: number): void {
    const { input } = this;
    const tag = input.byte();
    const wireName = tag === 0x55 || tag === 0x56 || (tag >= 0x70 && tag <= 0x77) ? this.typeName() : '';
    const length = tag >= 0x70 ? tag & 7 : tag === 0x56 || tag === 0x58 ? input.count() : Infinity;
    const items: unknown[] = (referable.value = []);
    const type = declared.kind === 'list' ? declared : this.remember(items, wireName);
    const { item = ANY, positions } = (type?.kind === 'list' ? type : {}) as Partial<TypeOfKind<'list'>>;
    try {
      while (items.length < length && !(length === Infinity && this.takeEnd())) {
        items.push(this.member(items, items.length, positions?.[items.length] ?? item, depth));
      }
    } catch (error) {
      throw atKey(error, items.length);
    }
  }

  private map(referable: Referable, declared: JavaType, depth: number): void {
    const wireName = this.input.byte() === 0x4d ? this.typeName() : '';
    // Generic callers and dubbo-go send objects as maps.
    if (declared.kind === 'object') return this.objectFromMap(referable, declared, depth);
    const { key: keyType = ANY, value: valueType = ANY } = (
      declared.kind === 'map' ? declared : {}
    ) as Partial<TypeOfKind<'map'>>;
    let map: Record<string, unknown> | Map<unknown, unknown> =
      keyType.kind === 'any' || isTextKey(keyType) ? {} : new Map();
    referable.value = map;
    while (!this.takeEnd()) {
      const key =
        keyType.kind === 'any' && this.input.peek() === Token.Long
          ? BigInt(this.input.long())
          : this.value(keyType, depth + 1);
      if (!(map instanceof Map) && (key === null || (keyType.kind === 'any' && typeof key !== 'string'))) {
        const { members } = originOf(map);
        referable.value = map = new Map(Object.entries(map));
        originOf(map).members = members;
      }
      try {
        if (map instanceof Map) map.set(key, this.member(map, key, valueType, depth));
        else setOwn(map, String(key), this.member(map, String(key), valueType, depth));
      } catch (error) {
        throw atKey(error, typeof key === 'object' ? '…' : String(key));
      }
    }
    if (declared.kind !== 'map' && !this.remember(map, wireName) && '$class' in map)
      originOf(map).type = this.context.types.of('java.util.Map');
  }

  private objectFromMap(referable: Referable, declared: TypeOfKind<'object'>, depth: number): void {
    const object: Record<string, unknown> = (referable.value = {});
    const fields = declared.fields();
    while (!this.takeEnd()) {
      const name = this.input.string();
      if (name !== 'class' || fields?.has(name)) this.field(object, name, fields, depth);
      else if ((object.$class = this.input.string()) === declared.name) delete object.$class;
    }
  }

  private object(referable: Referable, declared: JavaType, depth: number): void {
    const { input, context } = this;
    const tag = input.byte();
    const index = tag === 0x4f ? input.int() : tag - 0x60;
    const definition = this.definitions[index];
    if (!definition) throw malformed(`class ${index} has not been defined`);
    const valueClassName = VALUE_CLASS_NAMES.get(definition.name);
    const isAsDeclared = declared.name === definition.name || declared.kind === 'enum';
    const type = isAsDeclared
      ? declared
      : valueClassName
        ? context.types.of(valueClassName)
        : context.types.declared(definition.name);
    const object: Record<string, unknown> = {};
    if (type?.kind === 'value' || type?.kind === 'enum') {
      const types = type.kind === 'value' ? type.valueClass.fields : {};
      for (const name of definition.fields) {
        setOwn(
          object,
          name,
          this.value(Object.hasOwn(types, name) ? context.types.of(types[name]) : ANY, depth + 1),
        );
      }
      referable.value = type.kind === 'value' ? type.valueClass.fromFields(object as never) : object.name;
      referable.type = type;
      return;
    }
    referable.value = object;
    if (!isAsDeclared) object.$class = definition.name;
    // An undeclared subclass still has the declared class's fields.
    const shape = type ?? declared;
    const fields = shape.kind === 'object' ? shape.fields() : undefined;
    for (const name of definition.fields) this.field(object, name, fields, depth);
  }

  private field(
    object: Record<string, unknown>,
    name: string,
    fields: ReadonlyMap<string, JavaType> | undefined,
    depth: number,
  ): void {
    try {
      const value = this.member(object, name, fields?.get(name) ?? ANY, depth);
      // Where a subclass hides a field, both arrive under one name, and the hidden one is usually null.
      if (value !== null || !Object.hasOwn(object, name)) setOwn(object, name, value);
    } catch (error) {
      throw inField(error, name.slice(0, 100));
    }
  }

  private remember(container: object, wireName: string): JavaType | undefined {
    const element = KEPT_ARRAY.exec(wireName)?.[1].replace(/^(s(?=tring)|o)/, (first) => first.toUpperCase());
    if (!element && !KEPT_COLLECTION.test(wireName)) return undefined;
    return (originOf(container).type = this.context.types.of(element ? `${element}[]` : wireName));
  }

  private define(): void {
    const { input } = this;
    input.byte();
    const name = input.string();
    const fields: string[] = [];
    for (let count = input.count(); count > 0; count--) fields.push(input.string());
    this.definitions.push({ name, fields });
  }

  private typeName(): string {
    const { input, typeNames } = this;
    if (input.peek() !== Token.Int) return typeNames[typeNames.push(input.string()) - 1];
    const name = typeNames[input.int()];
    if (name === undefined) throw malformed('a type reference points at no type');
    return name;
  }

  private takeEnd(): boolean {
    return this.input.peek() === Token.End && this.input.byte() > 0;
  }
}
