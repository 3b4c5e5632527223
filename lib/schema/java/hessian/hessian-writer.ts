import { quote } from '../../../support/quote';
import { atKey, inField, isRecord, kindOf, mismatch, tooDeep, ValueError } from '../../value-error';
import { checkConstant, isScalar, keyFromText, SCALAR_CHECKS } from '../values/java-scalars';
import { ANY, type JavaType, type ScalarKind, STRING, type TypeOfKind } from '../definition/java-type';
import { type Origin, origins } from '../values/origins';
import type { ValueContext, ValueOutput } from '../values/value-stream';
import { HessianOutput } from './hessian-output';

/** Dubbo's generic form leaves the other value classes as they are. */
const GENERIC_AS_TEXT = /^java\.time\.Local/;

/** Writes checked values on one Hessian 2 stream, sharing its tables of classes and references. */
export class HessianWriter implements ValueOutput {
  private readonly output = new HessianOutput();
  private definitions?: Map<string, number>;
  private references?: Map<object, { index: number; name: string }>;
  private referenceCount = 0;
  private isGeneric = false;

  constructor(private readonly context: ValueContext) {}

  write(value: unknown, type: JavaType, isGeneric = false): void {
    this.isGeneric = isGeneric;
    this.value(value, type, 0);
  }

  finish(): Buffer {
    return this.output.finish();
  }

  private value(value: unknown, type: JavaType, depth: number): void {
    if (depth > this.context.maxDepth) throw tooDeep(this.context.maxDepth);
    if (value === null || value === undefined || type.kind === 'void') {
      if (type.isPrimitive) throw mismatch(`a ${type.name}`, value);
      return this.output.byte(0x4e);
    }
    if (isScalar(type)) return this.scalar(SCALAR_CHECKS[type.kind](value), type.kind);
    if (type.kind === 'any' || type.kind === 'object') {
      const tag = isRecord(value) && !origins.get(value)?.type ? value.$class : undefined;
      if (tag !== undefined && tag !== type.name)
        return this.tagged(value as Record<string, unknown>, tag, type, depth);
    }
    if (type.kind === 'object') this.object(value, type, depth);
    else if (type.kind === 'list') this.list(value, type, depth);
    else if (type.kind === 'map') this.map(value, type, depth);
    else if (type.kind === 'enum') this.constant(checkConstant(value, type), type.name);
    else if (type.kind === 'value') this.valueClass(value, type, depth);
    else this.value(value, this.guess(value), depth);
  }

  private scalar(value: unknown, kind: ScalarKind): void {
    const { output } = this;
    if (kind === 'string' || kind === 'char') output.string(value as string);
    else if (kind === 'long') output.long(value as number | bigint);
    else if (kind === 'double' || kind === 'float') output.double(value as number);
    else if (kind === 'boolean') output.byte(value ? 0x54 : 0x46);
    else if (kind === 'bytes') output.binary(value as Buffer);
    else if (kind === 'date') output.date(Number(value));
    else output.int(value as number);
  }

  private tagged(value: Record<string, unknown>, tag: unknown, declared: JavaType, depth: number): void {
    const type = this.context.types.of(tag as string);
    if ('$value' in value) return this.value(value.$value, type, depth + 1);
    const inherited =
      type.kind === 'object' && !type.fields() && declared.kind === 'object' ? declared.fields() : undefined;
    if (!inherited) return this.value(value, type, depth + 1);
    // An undeclared subclass still has the declared class's fields.
    const fields = new Map(Object.keys(value).map((name) => [name, inherited.get(name) ?? ANY]));
    this.object(value, { kind: 'object', name: type.name, fields: () => fields }, depth);
  }

  /** The Java type for a value in an `Object` position. */
  private guess(value: unknown): JavaType {
    const { types } = this.context;
    if (typeof value === 'string') return STRING;
    if (typeof value === 'boolean') return types.of('boolean');
    if (typeof value === 'bigint') return types.of('long');
    if (typeof value === 'number')
      return types.of(
        Object.is(value | 0, value) ? 'int' : Number.isSafeInteger(value) && value !== 0 ? 'long' : 'double',
      );
    const remembered = typeof value === 'object' ? origins.get(value!)?.type : undefined;
    if (remembered) return remembered;
    if (ArrayBuffer.isView(value)) return types.of('byte[]');
    if (isRecord(value)) return types.of('java.util.Map');
    const kind = kindOf(value);
    if (kind === 'Array') return types.of('java.util.List');
    if (kind === 'Set' || kind === 'Map' || kind === 'Date') return types.of(`java.util.${kind}`);
    throw mismatch('a value that Java can hold', value);
  }

  /** A member keeps the type it arrived with, unless it has since been given a value of another. */
  private member(
    value: unknown,
    type: JavaType,
    origin: Origin | undefined,
    key: unknown,
    depth: number,
  ): void {
    const remembered = type.kind === 'any' ? origin?.members?.get(key) : undefined;
    this.value(value, remembered && fits(value, remembered) ? remembered : type, depth + 1);
  }

  private list(value: unknown, type: TypeOfKind<'list'>, depth: number): void {
    const isTypedArray = ArrayBuffer.isView(value) && Symbol.iterator in value;
    if (!Array.isArray(value) && kindOf(value) !== 'Set' && !isTypedArray) throw mismatch('an array', value);
    if (this.referTo(value as object, type)) return;
    const items = Array.isArray(value) ? value : [...(value as Iterable<unknown>)];
    const { output } = this;
    // Generic arrays of objects hold maps.
    const isErased = this.isGeneric && type.name.startsWith('[') && !isScalar(type.item);
    const wireName = isErased ? '[object' : type.wireName;
    output.byte(wireName ? 0x56 : 0x58);
    if (wireName) output.string(wireName);
    output.int(items.length);
    const origin = origins.get(value as object);
    let index = 0;
    try {
      for (; index < items.length; index++)
        this.member(items[index], type.positions?.[index] ?? type.item, origin, index, depth);
    } catch (error) {
      throw atKey(error, index);
    }
  }

  private map(value: unknown, type: TypeOfKind<'map'>, depth: number): void {
    const isObject = isRecord(value);
    if (!isObject && kindOf(value) !== 'Map') throw mismatch('an object or a Map', value);
    if (this.referTo(value as object, type)) return;
    const { output } = this;
    output.byte(type.wireName ? 0x4d : 0x48);
    if (type.wireName) output.string(type.wireName);
    const origin = origins.get(value as object);
    for (const [key, item] of isObject ? Object.entries(value) : (value as Map<unknown, unknown>)) {
      if (item === undefined) continue;
      try {
        this.value(isObject ? keyFromText(key as string, type.key) : key, type.key, depth + 1);
        this.member(item, type.value, origin, key, depth);
      } catch (error) {
        throw atKey(error, typeof key === 'object' ? '…' : String(key));
      }
    }
    output.byte(0x5a);
  }

  private object(value: unknown, type: TypeOfKind<'object'>, depth: number): void {
    const fields = type.fields();
    // An undeclared class may be an enum: in Hessian, an object with its constant's name.
    if (typeof value === 'string' && !fields) return this.constant(value, type.name);
    if (!isRecord(value)) throw mismatch(`a ${type.name} object`, value);
    if (this.referTo(value, type)) return;
    const names = this.fieldsToSend(value, fields);
    if (this.isGeneric) this.output.byte(0x48);
    else this.beginObject(type.name, names);
    const origin = origins.get(value);
    for (const name of names) {
      try {
        if (this.isGeneric) this.output.string(name);
        this.member(value[name], fields?.get(name) ?? ANY, origin, name, depth);
      } catch (error) {
        throw inField(error, name);
      }
    }
    if (!this.isGeneric) return;
    if (!names.includes('class')) for (const text of ['class', type.name]) this.output.string(text);
    this.output.byte(0x5a);
  }

  /** A field that is left out keeps the value that Java's constructor gives it. */
  private fieldsToSend(value: Record<string, unknown>, fields?: ReadonlyMap<string, JavaType>): string[] {
    const names = Object.keys(value).filter(
      (name) => name !== '$class' && value[name] !== undefined && typeof value[name] !== 'function',
    );
    if (!fields) return names;
    const unknown = this.context.strict ? names.find((name) => !fields.has(name)) : undefined;
    if (unknown !== undefined) throw new ValueError(`unknown key ${quote(unknown)}`);
    return names.filter((name) => fields.has(name));
  }

  private constant(name: string, className: string): void {
    if (!this.isGeneric) {
      this.referenceCount++;
      this.beginObject(className, ['name']);
    }
    this.output.string(name);
  }

  private valueClass(value: unknown, { name, valueClass }: TypeOfKind<'value'>, depth: number): void {
    const fields = valueClass.toFields(value);
    const { isGeneric } = this;
    if (isGeneric && GENERIC_AS_TEXT.test(name)) return this.output.string(value as string);
    this.referenceCount++;
    this.beginObject(valueClass.wireName, Object.keys(valueClass.fields));
    this.isGeneric = false;
    for (const [field, type] of Object.entries(valueClass.fields))
      this.value(fields[field], this.context.types.of(type), depth);
    this.isGeneric = isGeneric;
  }

  private beginObject(className: string, fields: readonly string[]): void {
    const { output } = this;
    const definitions = (this.definitions ??= new Map());
    const key = `${className}\0${fields.join('\0')}`;
    let index = definitions.get(key);
    if (index === undefined) {
      definitions.set(key, (index = definitions.size));
      output.byte(0x43);
      output.string(className);
      output.int(fields.length);
      for (const field of fields) output.string(field);
    }
    output.byte(index <= 0x0f ? 0x60 + index : 0x4f);
    if (index > 0x0f) output.int(index);
  }

  /** Writes a reference if the value has been sent as this type before; otherwise numbers it. */
  private referTo(value: object, type: JavaType): boolean {
    const references = (this.references ??= new Map());
    const name =
      type.kind === 'list'
        ? `${type.wireName}<${type.item.name}`
        : type.kind === 'map'
          ? `${type.wireName}<${type.key.name},${type.value.name}`
          : type.name;
    const earlier = references.get(value);
    if (earlier?.name !== name) {
      references.set(value, { index: this.referenceCount++, name });
      return false;
    }
    this.output.byte(0x51);
    this.output.int(earlier.index);
    return true;
  }
}

function fits(value: unknown, type: JavaType): boolean {
  try {
    if (isScalar(type)) SCALAR_CHECKS[type.kind](value);
    else if (type.kind === 'value') type.valueClass.toFields(value);
    else if (type.kind === 'enum') checkConstant(value, type);
    return true;
  } catch {
    return false;
  }
}
