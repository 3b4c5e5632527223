import { tooDeep, ValueError } from '../../value-error';
import { type JavaType, objectType, type TypeOfKind } from '../definition/java-type';
import { isThrowableField, reportDrift } from '../values/reading/class-drift';
import { type ClassReader, classReaders, END, type FieldReader, OTHER } from '../values/reading/class-reader';
import { namedCollection } from '../values/reading/collection-names';
import { conform } from '../values/reading/conform';
import { type Collection, ValueReader } from '../values/reading/value-reader';
import { normalForm } from '../values/value-class';
import type { ValueContext } from '../values/value-stream';
import { nextMessage } from '../values/writing/layout';
import { annotatedFields, looksRenamed } from './annotated-fields';
import { JsonbInput } from './jsonb-input';
import { fromJsonbName } from './jsonb-names';
import { PathReference, resolveReferences } from './jsonb-paths';
import { readScalar } from './jsonb-scalars';
import { Name, Symbols } from './jsonb-symbols';
import { isArray, isInt, isLong, isString, Tag } from './jsonb-tags';
import { isTimeType, readTimeAs } from './time-reader';

type ObjectType = TypeOfKind<'object'>;

interface Cursor {
  readonly type: ObjectType;
  readonly compiled: ClassReader<Cursor>;
  /** The names of the fields that arrived but are not declared. */
  unknown: string[] | undefined;
}

const readerOf = classReaders<Cursor>('fastjson2', annotatedFields);
const LIBRARY_MAP = /^(java\.util\.|com\.google\.common\.collect\.|com\.alibaba\.fastjson2?\.JSONObject$)/;
/** A reference with this path has the same target as the previous reference. */
const SAME_PATH = '#-1';

/**
 * Reads fastjson2 values as Dubbo frames them. Each value is a 4-byte length followed by JSONB, and has its
 * own symbols and references.
 */
export class Fastjson2Reader extends ValueReader implements FieldReader<Cursor> {
  private readonly input: JsonbInput;
  private readonly message = nextMessage();
  private symbols: Symbols;
  /** The class whose field is being read. It is cleared when a list or a map begins in that field. */
  private holderType?: JavaType = undefined;
  private lastField?: Name = undefined;
  private lastReference?: { path: string; end: number } = undefined;

  constructor(bytes: Buffer, context: ValueContext) {
    super(context);
    this.input = new JsonbInput(bytes);
    this.symbols = new Symbols(this.input, context.types);
  }

  value(declared: JavaType, depth: number): unknown {
    const { input, context } = this;
    if (depth > context.maxDepth) throw tooDeep(context.maxDepth);
    const type = declared.kind === 'optional' ? declared.item : declared;
    const tag = input.tag();
    if (type.kind === 'string' && isString(tag)) return input.string();
    if (tag === Tag.Reference) return this.reference(type, depth);
    if (type.kind === 'object' && type.soleField !== undefined && tag !== Tag.Null)
      return this.holder(type, type, depth);
    if (isTimeType(type) && tag !== Tag.Null && tag !== Tag.Typed && tag !== Tag.Object)
      return readTimeAs(input, type, context.timeZone);
    if (isLong(tag) && type.kind !== 'value') return this.longAs(input.long(), type);
    if (tag === Tag.Typed) return this.typed(type, depth);
    if (tag === Tag.Object) return this.members(type, undefined, depth);
    if (isArray(tag)) return this.list(type, undefined, input.arrayLength(), depth);
    if (isString(tag)) return this.plain(input.string(), type);
    if (isInt(tag) || isLong(tag)) return type.kind === 'int' ? input.int() : this.plain(input.long(), type);
    const [value, className] = readScalar(input, type);
    return className ? this.hidden(value, className, type) : conform(value, type, context);
  }

  string(type: JavaType, depth: number): unknown {
    return isString(this.input.tag()) && depth <= this.context.maxDepth
      ? this.input.string()
      : this.value(type, depth);
  }

  long(type: JavaType, depth: number): unknown {
    return isLong(this.input.tag()) && depth <= this.context.maxDepth
      ? this.presentLong(this.input.long())
      : this.value(type, depth);
  }

  nextSlot({ type, compiled }: Cursor): number {
    this.holderType = type;
    const name = this.nextField();
    if (!name) return END;
    if (name.owner !== compiled) {
      name.owner = compiled;
      name.slot = compiled.slots.get(name.text) ?? OTHER;
    }
    if (name.slot !== OTHER) compiled.lastSeen[name.slot] = this.message;
    return name.slot;
  }

  otherField(object: Record<string, unknown>, cursor: Cursor, _index: number, depth: number): void {
    const { text } = this.lastField!;
    if (text !== 'class' && !isThrowableField(text)) (cursor.unknown ??= []).push(text);
    this.entry(object, text, cursor.type, depth);
  }

  protected override whole(type: JavaType): unknown {
    const { input } = this;
    input.end = input.buffer.length;
    const size = input.int32() >>> 0;
    input.position = input.skip(size);
    input.end = input.position + size;
    this.symbols = new Symbols(input, this.context.types);
    this.lastReference = undefined;
    const value = this.value(type, 0);
    input.position = input.end;
    if (this.lastReference) this.countReferenced(resolveReferences(value, type, this.context));
    return value;
  }

  protected takeEnd(): boolean {
    return this.input.take(Tag.ObjectEnd);
  }

  protected opened(): void {
    this.holderType = undefined;
    this.countContainer();
  }

  protected override key(type: JavaType, depth: number): unknown {
    if (this.input.take(Tag.Symbol)) return this.plain(this.symbols.symbol().text, type);
    const key = this.value(type, depth);
    if (key instanceof PathReference) throw new ValueError("a map's key cannot be a shared reference");
    return key;
  }

  private reference(type: JavaType, depth: number): PathReference {
    const { input } = this;
    if (depth === 0) throw input.unexpected('a value');
    this.countContainer();
    input.skip(1);
    const text = input.string();
    const path = text === SAME_PATH ? (this.lastReference?.path ?? text) : text;
    this.lastReference = { path, end: input.position };
    return new PathReference(path, type, this.holderType);
  }

  private nextField(): Name | undefined {
    const { input, lastField } = this;
    const followsReference = input.position === this.lastReference?.end;
    if (input.take(Tag.ObjectEnd)) return undefined;
    const name = (this.lastField = this.symbols.fieldName());
    // Some releases send a field that is a reference a second time, as null.
    return followsReference && name === lastField && input.take(Tag.Null) ? this.nextField() : name;
  }

  /** Converts text or an integer to the declared type, which may be an enum or a value class. */
  private plain(value: string | number | bigint, type: JavaType): unknown {
    if (type.kind === 'value') return normalForm(value, type.valueClass);
    if (type.kind !== 'enum' || typeof value === 'string') return conform(value, type, this.context);
    const constant = type.constants[value as number];
    if (constant !== undefined) return constant;
    throw new ValueError(
      `is constant number ${value} of ${type.name}, whose declaration has ${type.constants.length}`,
    );
  }

  private typed(declared: JavaType, depth: number): unknown {
    const { input } = this;
    input.skip(1);
    const name = this.symbols.symbol();
    if (name.className === undefined) this.resolve(name);
    const className = name.className!;
    const tag = input.tag();
    if (tag === Tag.Object)
      return this.members(declared, name.type ? name : this.byTypeName(name, declared), depth);
    if (declared.kind === 'enum' && isString(tag)) return input.string();
    const type = name.type === undefined && className === declared.name ? declared : name.type;
    if (type?.kind === 'object' && type.soleField !== undefined && declared.kind === 'any')
      return this.holder(type, declared, depth);
    if (isArray(tag)) return this.list(declared, this.collection(name, 'list'), input.arrayLength(), depth);
    if (tag === Tag.Typed) throw input.unexpected('a value');
    if (className === 'char[]') return this.hidden(input.string(), className, declared);
    const isConstant =
      type?.kind === 'enum' || (isString(tag) && (declared.kind === 'any' || declared.kind === 'object'));
    if (!isConstant) return this.value(declared, depth);
    const constant = isString(tag) ? input.string() : (this.plain(input.int(), type!) as string);
    return this.constant(constant, type ?? objectType(className), declared);
  }

  private resolve(name: Name): void {
    const className = fromJsonbName(name.text);
    name.type = this.context.types.known(className);
    // Keep the type's own string instance, because V8 compares identical strings faster.
    name.className = name.type?.name === className ? name.type.name : className;
  }

  /**
   * Looks a class up by the type name that an annotation gave it. The lookup needs the declared type, because
   * such a name is unique only within one class hierarchy.
   */
  private byTypeName(name: Name, declared: JavaType): Name {
    const type = this.context.types.byTypeName(name.text, declared);
    return type ? Object.assign(new Name(name.text), { className: type.name, type }) : name;
  }

  /** Reads an object or a map. JSONB uses the same tag for both. */
  private members(declared: JavaType, name: Name | undefined, depth: number): unknown {
    this.input.skip(1);
    const isMap = this.isMap(name);
    // Generic callers send objects as maps.
    const isAsDeclared =
      name === undefined || name.className === declared.name || (isMap && declared.kind === 'object');
    // An undeclared subclass still has the declared class's fields.
    const type = isAsDeclared || !name.type ? declared : this.context.types.specialised(name.type, declared);
    if (type.kind === 'value') return this.fromFields(type, () => this.nextField()?.text, declared, depth);
    if (type.kind === 'map' || (isMap && !standsForObject(type, name)))
      return this.map(declared, name && this.collection(name, 'map'), depth);
    const object = this.object(type, isAsDeclared ? undefined : name.className, isMap, depth + 1);
    this.hiddenType = undefined;
    return declared.kind === 'object' ? object : conform(object, declared, this.context);
  }

  /** Reads an object's fields. `tag` is the `$class` to set, if any. `depth` is the depth of the fields. */
  private object(type: JavaType, tag: string | undefined, isMap: boolean, depth: number): object {
    this.countContainer();
    const compiled = type.kind === 'object' && type.fields() ? readerOf(type) : undefined;
    const object = compiled ? this.blank(compiled) : {};
    if (tag !== undefined) object.$class = tag;
    if (compiled) {
      const cursor: Cursor = { type: type as ObjectType, compiled, unknown: undefined };
      compiled.read(this, object, cursor, depth);
      // An undeclared subclass is expected to have further fields.
      if (cursor.unknown && (tag === undefined || tag === type.name)) this.checkDrift(object, cursor);
    } else {
      for (let field; (field = this.nextField());) {
        if (isMap) this.entry(object, field.text, type as ObjectType, depth);
        else this.field(object, field.text, undefined, depth);
      }
    }
    return object;
  }

  private checkDrift(object: Record<string, unknown>, { type, compiled, unknown = [] }: Cursor): void {
    const values = unknown.map((name) => object[name]);
    const missing = compiled.fields
      .filter((field, slot) => compiled.lastSeen[slot] !== this.message && looksRenamed(field, values))
      .map(({ name }) => name);
    reportDrift({ className: type.name, missing, unknown }, this.context);
  }

  /**
   * Whether the members that follow belong to a map. An object's field names are symbols, and a map's keys
   * are not. If there are no members, the class name decides.
   */
  private isMap(name: Name | undefined): boolean {
    const tag = this.input.tag();
    if (tag === Tag.Symbol || name?.type?.kind === 'value') return false;
    return tag !== Tag.ObjectEnd || name === undefined || LIBRARY_MAP.test(name.className!);
  }

  private collection(name: Name, kind: 'list' | 'map'): Collection | undefined {
    const named = (name[kind] ??= namedCollection(name.className!, kind, this.context.types) ?? false);
    return named || undefined;
  }

  /** Reads a JDK class with a single field, such as `AtomicLong`. fastjson2 sends only that field's value. */
  private holder(type: ObjectType, declared: JavaType, depth: number): unknown {
    const { soleField, wireName, name } = type;
    const fields = type.fields()!;
    const object = readerOf(type).withDefaults(0);
    if (wireName !== undefined || declared !== type) object.$class = wireName ?? name;
    const tag = this.input.tag();
    if (name.endsWith('.AtomicBoolean') && (tag === Tag.True || tag === Tag.False))
      object[soleField!] = this.input.byte() - Tag.False;
    else object[soleField!] = this.member(object, soleField, fields.get(soleField!)!, depth + 1);
    this.hiddenType = undefined;
    return object;
  }
}

/**
 * Whether a map's entries should be read as the fields of this type. They should not if the map has the
 * type's own class name and the type has no fields: that class extends a map.
 */
function standsForObject(type: JavaType, name: Name | undefined): boolean {
  return type.kind === 'object' && (name?.className !== type.name || Boolean(type.fields()?.size));
}
