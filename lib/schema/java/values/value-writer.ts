import { quote } from '../../../support/quote';
import { checkBoolean, checkBytes, checkInteger, checkLong, checkNumber } from '../../scalars';
import { atKey, inField, isRecord, kindOf, mismatch, tooDeep, ValueError } from '../../value-error';
import { ANY, CHARS, isArrayName, type JavaType, objectType, type TypeOfKind } from '../definition/java-type';
import { ENUM_SET, LINKED_SET, standsFor } from '../definition/jdk-collections';
import type { ByteOutput } from './byte-output';
import type { ClassWriter, FieldWriter } from './class-writer';
import { guessType } from './guess-type';
import { checkConstant, isScalar, keyFromText, SCALAR_CHECKS } from './java-scalars';
import { Layout, nextMessage, type Numbered } from './layout';
import { keysOf, type Origin, origins, typeToSend } from './origins';
import { normalForm } from './value-class';
import type { ValueContext, ValueOutput } from './value-stream';
import { WrittenValues } from './written-values';

/** Dubbo's generic form leaves the other value classes as they are. */
const GENERIC_AS_TEXT = /^java\.time\.Local/;

type ObjectType = TypeOfKind<'object'>;

/** Checks values against their types and walks them. Each serialization adds how their parts are written. */
export abstract class ValueWriter<Output extends ByteOutput> implements ValueOutput, FieldWriter {
  protected written = new WrittenValues();
  /** Marks the layouts and names that have been spelt out. */
  protected message = nextMessage();
  protected isGeneric = false;
  private layouts?: Map<string, Layout> = undefined;

  constructor(
    protected readonly context: ValueContext,
    protected readonly output: Output,
    private readonly compiled: (type: ObjectType) => ClassWriter,
  ) {}

  abstract beginObject(layout: Layout): void;
  abstract beginField(field: Numbered): void;
  abstract endObject(): void;
  /** `itemClass` is only given for an `EnumSet`. */
  protected abstract beginList(className: string | undefined, length: number, itemClass?: string): void;
  protected abstract beginItem(index: number): void;
  protected abstract endList(): void;
  protected abstract entries<Key>(
    className: string | undefined,
    keys: readonly Key[],
    writeKey: (key: Key) => void,
    writeValue: (key: Key) => void,
  ): void;
  protected abstract constant(name: string, type: JavaType): void;
  /** `isUndeclared` says that Java expects only an `Object` there. */
  protected abstract valueClass(value: unknown, type: TypeOfKind<'value'>, isUndeclared: boolean): void;
  protected abstract optional(value: unknown, type: TypeOfKind<'optional'>, depth: number): void;
  /** Writes a reference if the container has been sent as this type before. Otherwise it is about to be. */
  protected abstract referTo(container: object, type: JavaType): boolean;

  write(value: unknown, type: JavaType, isGeneric = false): void {
    this.isGeneric = isGeneric;
    this.value(value, type, 0);
  }

  finish(): Buffer {
    return this.output.finish();
  }

  value(value: unknown, type: JavaType, depth: number): void {
    const { output } = this;
    if (depth > this.context.maxDepth) throw tooDeep(this.context.maxDepth);
    if (value === null || value === undefined) {
      if (type.isPrimitive) throw mismatch(`a ${type.name}`, value);
      if (type.kind !== 'optional') return output.nothing();
    }
    switch (type.kind) {
      case 'string':
        if (typeof value !== 'string') throw mismatch('a string', value);
        return type === CHARS ? this.chars(value) : output.string(value);
      case 'long':
        return output.long(checkLong(value));
      case 'object':
        return this.instance(value, type, depth);
      case 'list':
        return this.list(value, type, depth);
      case 'int':
        return output.int(checkInteger(value, -(2 ** 31), 2 ** 31 - 1));
      case 'enum':
        return this.named(checkConstant(value, type), type);
      default:
        return this.other(value, type, depth);
    }
  }

  member(value: unknown, type: JavaType, origin: Origin | undefined, key: unknown, depth: number): void {
    const sent = origin?.members ? typeToSend(value, type, origin.members.get(key)) : type;
    if (sent === type) this.value(value, type, depth);
    else this.undeclared(value, sent, depth);
  }

  protected chars(text: string): void {
    this.output.string(text);
  }

  /** A value of this type, where Java expects only an `Object`. */
  protected undeclared(value: unknown, type: JavaType, depth: number): void {
    if (type.kind === 'value' && value !== null && value !== undefined) this.textual(value, type, true);
    else this.value(value, type, depth);
  }

  protected object(
    value: Record<string, unknown>,
    type: ObjectType,
    depth: number,
    _isUndeclared: boolean,
  ): void {
    const fields = type.fields();
    if (fields && this.context.strict) refuseUnknownKeys(value, fields);
    if (type.isAdHoc || this.isGeneric) this.uncompiled(value, type, depth);
    else if (!this.referTo(value, type)) this.compiled(type)(this, value, depth + 1);
  }

  protected layoutOf(className: string, fieldNames: readonly string[]): Layout {
    const key = JSON.stringify([className, fieldNames]);
    let layout = (this.layouts ??= new Map()).get(key);
    if (!layout) this.layouts.set(key, (layout = new Layout(className, fieldNames)));
    return layout;
  }

  private other(value: unknown, type: JavaType, depth: number): void {
    const { output } = this;
    switch (type.kind) {
      case 'any':
        if (isRecord(value) && value.$class !== undefined && !origins.get(value)?.type)
          return this.tagged(value, type, depth);
        return this.value(value, guessType(value, this.context.types), depth);
      case 'map':
        return this.map(value, type, depth);
      case 'value':
        return this.textual(value, type, false);
      case 'optional':
        return this.optional(value ?? null, type, depth);
      case 'boolean':
        return output.boolean(checkBoolean(value));
      case 'double':
        return output.double(checkNumber(value));
      case 'float':
        return output.float(checkNumber(value, true));
      case 'date':
        return output.date(Number(SCALAR_CHECKS.date(value, this.context.timeZone)));
      case 'bytes':
        return output.binary(checkBytes(value));
      case 'short':
        return output.int16(SCALAR_CHECKS.short(value) as number);
      case 'byte':
        return output.int8(SCALAR_CHECKS.byte(value) as number);
      case 'char':
        return output.char(SCALAR_CHECKS.char(value) as string);
      default:
        return output.nothing();
    }
  }

  private named(name: string, type: JavaType): void {
    if (this.isGeneric) this.output.string(name);
    else this.constant(name, type);
  }

  private textual(value: unknown, type: TypeOfKind<'value'>, isUndeclared: boolean): void {
    const { isGeneric } = this;
    if (isGeneric && GENERIC_AS_TEXT.test(type.name))
      return this.output.string(normalForm(value, type.valueClass) as string);
    this.isGeneric = false;
    this.valueClass(value, type, isUndeclared);
    this.isGeneric = isGeneric;
  }

  private instance(value: unknown, type: ObjectType, depth: number): void {
    const isObject = isRecord(value);
    const fields = type.fields();
    if (!isObject || !fields?.size) {
      // What arrived as a list or a map, where its class is not declared as one.
      const collection = typeof value === 'object' ? origins.get(value!)?.type : undefined;
      if (collection && (collection.name === type.name || (!fields && !isObject)))
        return this.value(value, collection, depth);
    }
    if (isObject && value.$class !== undefined && value.$class !== type.name) this.tagged(value, type, depth);
    else if (isObject) this.object(value, type, depth, false);
    else if (type.soleField !== undefined) this.object({ [type.soleField]: value }, type, depth, false);
    else if (!fields) this.undeclaredEnum(value, type);
    else throw mismatch(`a ${type.name} object`, value);
  }

  /** A class that is not declared may be an enum. */
  protected undeclaredEnum(value: unknown, type: ObjectType): void {
    if (typeof value !== 'string') throw mismatch(`a ${type.name} object`, value);
    this.named(value, type);
  }

  private tagged(value: Record<string, unknown>, declared: JavaType, depth: number): void {
    const type = this.context.types.of(value.$class as string);
    if (type.kind === 'any' && !('$value' in value))
      return this.map(value, guessType({}, this.context.types) as TypeOfKind<'map'>, depth);
    if ('$value' in value) return this.undeclared(value.$value, type, depth + 1);
    if (type.kind !== 'object') return this.value(value, type, depth + 1);
    const inherited = !type.fields() && declared.kind === 'object' ? declared.fields() : undefined;
    if (!inherited) return this.object(value, type, depth, declared.kind === 'any');
    // An undeclared subclass still has the declared class's fields.
    const fields = new Map(Object.keys(value).map((name) => [name, inherited.get(name) ?? ANY]));
    this.uncompiled(value, objectType(type.name, fields), depth);
  }

  private uncompiled(value: Record<string, unknown>, type: ObjectType, depth: number): void {
    const fields = type.fields();
    if (this.referTo(value, type)) return;
    const names = keysToSend(value).filter((name) => fields?.has(name) ?? true);
    const origin = origins.get(value);
    const writeField = (name: string): void => {
      try {
        this.member(value[name], fields?.get(name) ?? ANY, origin, name, depth + 1);
      } catch (error) {
        throw inField(error, name);
      }
    };
    if (this.isGeneric) {
      const hasOwnClass = names.includes('class');
      return this.entries(
        undefined,
        hasOwnClass ? names : [...names, 'class'],
        (name) => this.output.string(name),
        (name) => (name === 'class' && !hasOwnClass ? this.output.string(type.name) : writeField(name)),
      );
    }
    const layout = this.layoutOf(type.name, names);
    this.beginObject(layout);
    for (const field of layout.fields) {
      this.beginField(field);
      writeField(field.text);
    }
    this.endObject();
  }

  private list(value: unknown, type: TypeOfKind<'list'>, depth: number): void {
    const items = Array.isArray(value) ? value : itemsOf(value);
    if (this.referTo(value as object, type)) return;
    const origin = origins.get(value as object);
    const { item, positions } = type;
    const className = classOf(type, origin);
    if (className === ENUM_SET) {
      const itemClass = typeToSend(items[0], item, origin?.members?.get(0));
      if (itemClass.kind === 'any' || this.isGeneric) this.beginList(LINKED_SET, items.length);
      else this.beginList(className, items.length, itemClass.name);
    } else {
      // Generic arrays of objects hold maps.
      const isErased = this.isGeneric && isArrayName(type.name) && !isScalar(item);
      this.beginList(isErased ? '[Ljava.lang.Object;' : className, items.length);
    }
    let index = 0;
    try {
      for (const { length } = items; index < length; index++) {
        this.beginItem(index);
        this.member(items[index], positions?.[index] ?? item, origin, index, depth + 1);
      }
    } catch (error) {
      throw atKey(error, index);
    }
    this.endList();
  }

  private map(value: unknown, type: TypeOfKind<'map'>, depth: number): void {
    const isObject = isRecord(value);
    if (!isObject && kindOf(value) !== 'Map') throw mismatch('an object or a Map', value);
    if (this.referTo(value as object, type)) return;
    const origin = origins.get(value as object);
    const get = (key: unknown): unknown =>
      isObject ? value[key as string] : (value as Map<unknown, unknown>).get(key);
    const keys: unknown[] = isObject ? keysOf(value, origin) : [...(value as Map<unknown, unknown>).keys()];
    let current: unknown;
    const writeKey = (key: unknown): void => {
      const given = isObject ? keyFromText((current = key) as string, type.key) : (current = key);
      this.value(given, typeToSend(given, type.key, origin?.keyTypes?.get(key)), depth + 1);
    };
    const writeValue = (key: unknown): void =>
      this.member(get((current = key)), type.value, origin, key, depth + 1);
    try {
      this.entries(
        classOf(type, origin),
        keys.filter((key) => get(key) !== undefined),
        writeKey,
        writeValue,
      );
    } catch (error) {
      throw atKey(error, typeof current === 'object' ? '…' : String(current));
    }
  }
}

/** The class that a collection arrived as, if Java takes that here; otherwise the declared one. */
function classOf(declared: TypeOfKind<'list' | 'map'>, origin: Origin | undefined): string | undefined {
  return origin?.type && standsFor(origin.type, declared) ? origin.type.wireName : declared.wireName;
}

function itemsOf(value: unknown): unknown[] {
  const isTypedArray = ArrayBuffer.isView(value) && Symbol.iterator in value;
  if (kindOf(value) !== 'Set' && !isTypedArray) throw mismatch('an array', value);
  return [...(value as Iterable<unknown>)];
}

function keysToSend(value: Record<string, unknown>): string[] {
  return Object.keys(value).filter(
    (name) => name !== '$class' && value[name] !== undefined && typeof value[name] !== 'function',
  );
}

function refuseUnknownKeys(value: Record<string, unknown>, fields: ReadonlyMap<string, JavaType>): void {
  const unknown = keysToSend(value).find((name) => !fields.has(name));
  if (unknown !== undefined) throw new ValueError(`unknown key ${quote(unknown)}`);
}
