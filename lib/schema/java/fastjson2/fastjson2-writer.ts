import { checkDate } from '../../dates';
import { checkInt32 } from '../../scalars';
import { inField } from '../../value-error';
import { type JavaType, oncePerType, type TypeOfKind } from '../definition/java-type';
import { isJdkName, isSqlDate } from '../definition/jdk-classes';
import { ENUM_SET, GUAVA } from '../definition/jdk-collections';
import { classWriters } from '../values/writing/class-writer';
import type { Entries } from '../values/writing/collection-writer';
import { looksLikeConstant } from '../values/java-scalars';
import { type Layout, nextMessage, Numbered } from '../values/writing/layout';
import { origins } from '../values/origins';
import { INHERITED_MESSAGE, type SentField } from '../values/sent-field';
import type { ValueContext } from '../values/value-stream';
import { ValueWriter } from '../values/writing/value-writer';
import { WrittenValues } from '../values/writing/written-values';
import { annotatedFields, byWireName } from './annotated-fields';
import { toJsonbName } from './jsonb-names';
import { JsonbOutput } from './jsonb-output';
import { classOfList, isInUnorderedSet, noteReference, pathTo, type Place, placeOf } from './jsonb-places';
import { hasToken, writeValueClass } from './jsonb-scalars';
import { Tag } from './jsonb-tags';
import { bytesAsReceived } from './received-times';
import { USUALLY_NOT_AS_TEXT } from './time-forms';
import { writeFormatted } from './time-writer';

type ObjectType = TypeOfKind<'object'>;

const compiled = classWriters('fastjson2', annotatedFields);
const enumName = oncePerType((type) => new Numbered(type.name));
/** Where `Object` is declared, Java can rebuild these single-field classes only if their name is sent. */
const NAMED_HOLDERS = /\.(Class|Currency|AtomicInteger|AtomicLong)$/;

/**
 * Writes fastjson2 values as Dubbo frames them. Each value is a 4-byte length followed by JSONB, and has its
 * own symbols and references.
 */
export class Fastjson2Writer extends ValueWriter<JsonbOutput> {
  private symbolCount = 0;
  private classNames?: Map<string, Numbered> = undefined;
  private written = new WrittenValues<Place>();
  /**
   * Set when Java could follow a reference only if collections carry class names. The whole value is then
   * written again with those names.
   */
  private namesCollections = false;
  /** The container that is being written. `key` is the current field, index or map key in it. */
  private holder?: Place = undefined;
  private key?: string | number = undefined;

  constructor(context: ValueContext) {
    super(context, new JsonbOutput(), compiled);
  }

  override write(value: unknown, type: JavaType, isGeneric = false): void {
    const start = this.output.beginValue();
    this.namesCollections = false;
    this.attempt(value, type, isGeneric);
    if (this.namesCollections) {
      this.output.truncate(start);
      this.attempt(value, type, isGeneric);
    }
    this.output.endValue(start);
  }

  beginObject(layout: Layout): void {
    this.symbol(Tag.Typed, layout);
    this.output.byte(Tag.Object);
  }

  beginField(field: Numbered): void {
    this.key = field.text;
    this.symbol(Tag.Symbol, field);
  }

  endObject(): void {
    this.output.byte(Tag.ObjectEnd);
    this.endList();
  }

  protected beginList(className: string | undefined, length: number): void {
    if (className === ENUM_SET) this.typed(length > 0 ? 'java.util.RegularEnumSet' : undefined);
    else this.typed(classOfList(this.holder!, className, length, this.namesCollections));
    this.output.array(length);
  }

  protected beginItem(index: number): void {
    this.key = index;
  }

  protected endList(): void {
    this.holder = this.holder!.holder;
  }

  protected entries<Key>(className: string | undefined, { keys, writeKey, writeValue }: Entries<Key>): void {
    this.typed(className);
    this.output.byte(Tag.Object);
    for (const key of keys) {
      this.key = undefined;
      writeKey(key);
      this.key = typeof key === 'object' ? undefined : String(key);
      writeValue(key);
    }
    this.endObject();
  }

  protected asSent(fields: SentField[], type: ObjectType): SentField[] {
    const parent = type.parent?.();
    const inherited = parent?.kind === 'object' && parent.fields() ? annotatedFields(parent) : [];
    const sent = fields.map((field) =>
      // Java reads both `detailMessage` and `message` as an exception's message, and keeps the later one.
      field.name === INHERITED_MESSAGE
        ? { ...field, wireName: 'message' }
        : (inherited.find(({ name }) => name === field.name) ?? field),
    );
    return sent.sort(byWireName);
  }

  protected constant(name: string, type: JavaType): void {
    this.symbol(Tag.Typed, enumName(type));
    this.output.string(name);
  }

  /** Writes a constant of an undeclared enum. One that arrived as its ordinal is sent back as that number. */
  protected override undeclaredEnum(value: unknown, type: ObjectType): void {
    if (Number.isInteger(value)) this.value(value, this.context.types.of('int'), 0);
    else super.undeclaredEnum(value, type);
  }

  protected valueClass(value: unknown, type: TypeOfKind<'value'>, isUndeclared: boolean): void {
    if ((this.context.notAsText ?? USUALLY_NOT_AS_TEXT).includes(type.name))
      return hasToken(type) ? writeValueClass(this.output, value, type) : this.byFields(value, type);
    if (type.format !== undefined && writeFormatted(this.output, value, type, this.context.timeZone)) return;
    if (!isSqlDate(type.name)) return writeValueClass(this.output, value, type);
    const received = isUndeclared ? undefined : bytesAsReceived(value, type);
    if (received) return this.output.raw(received);
    // Send epoch milliseconds. Java itself sends a local time, which a peer in another zone would misread.
    const ms = Number(checkDate(value, this.context.timeZone));
    if (isUndeclared) this.output.date(ms);
    else this.output.long(ms);
  }

  protected optional(value: unknown, { item }: TypeOfKind<'optional'>, depth: number): void {
    this.value(value, item, depth);
  }

  protected override chars(text: string): void {
    this.typed('[C');
    this.output.string(text);
  }

  protected override object(
    value: Record<string, unknown>,
    type: ObjectType,
    depth: number,
    isUndeclared: boolean,
  ): void {
    if (type.soleField !== undefined) return this.held(value, type, depth, isUndeclared);
    if (isUndeclaredConstant(value, type)) this.undeclaredEnum(value.name, type);
    else super.object(value, type, depth, isUndeclared);
  }

  protected referTo(container: object, type: JavaType): boolean {
    const { holder, key } = this;
    const earlier = this.written.find(container, type);
    const path = earlier && key !== undefined ? pathTo(earlier, holder!) : undefined;
    if (earlier && isInUnorderedSet(earlier)) this.namesCollections = true;
    if (path !== undefined) {
      if (typeof key === 'number' && noteReference(holder!, key)) this.namesCollections = true;
      this.output.byte(Tag.Reference);
      this.output.string(path);
      return true;
    }
    this.written.add(container, (this.holder = placeOf(container, type, holder, key)));
    return false;
  }

  private attempt(value: unknown, type: JavaType, isGeneric: boolean): void {
    if (this.symbolCount > 0) this.message = nextMessage();
    this.symbolCount = 0;
    this.written = new WrittenValues();
    super.write(value, type, isGeneric);
  }

  private byFields(value: unknown, { name, valueClass }: TypeOfKind<'value'>): void {
    const fields = valueClass.toFields(value);
    const layout = this.layoutOf(name, Object.keys(fields));
    this.beginObject(layout);
    for (const field of layout.fields) {
      this.symbol(Tag.Symbol, field);
      this.value(fields[field.text], this.context.types.of(valueClass.fields[field.text]), 0);
    }
    this.output.byte(Tag.ObjectEnd);
  }

  /**
   * Writes a JDK class with a single field, such as `AtomicLong`. fastjson2 sends only that field's value.
   */
  private held(
    holder: Record<string, unknown>,
    type: ObjectType,
    depth: number,
    isUndeclared: boolean,
  ): void {
    const field = type.soleField!;
    const value = holder[field];
    try {
      if (type.name.endsWith('.AtomicBoolean')) return this.output.boolean(isTrue(value));
      if (isUndeclared && NAMED_HOLDERS.test(type.name)) this.typed(type.name);
      this.member(value, type.fields()!.get(field)!, origins.get(holder), field, depth + 1);
    } catch (error) {
      throw inField(error, field);
    }
  }

  /**
   * Writes a class name, if there is one. Guava's names are left out, because Java builds those collections
   * from plain ones.
   */
  private typed(className: string | undefined): void {
    if (className === undefined || className.startsWith(GUAVA)) return;
    let name = (this.classNames ??= new Map()).get(className);
    if (!name) this.classNames.set(className, (name = new Numbered(toJsonbName(className))));
    this.symbol(Tag.Typed, name);
  }

  private symbol(tag: Tag, name: Numbered): void {
    const { output } = this;
    if (name.message === this.message) return output.symbol(tag, name.number);
    name.message = this.message;
    name.number = this.symbolCount++;
    output.byte(tag);
    output.name(name);
    output.int(name.number);
  }
}

/** Whether the value is `{ $class, name }`, the form of an enum constant inside an undeclared class. */
function isUndeclaredConstant(value: Record<string, unknown>, type: ObjectType): boolean {
  if (type.fields() || typeof value.name !== 'string') return false;
  if (!looksLikeConstant(value.name) && !isJdkName(type.name)) return false;
  return Object.keys(value).every((key) => key === 'name' || key === '$class');
}

/** Accepts a boolean or an int, because Java's `AtomicBoolean` stores its value as an int. */
function isTrue(held: unknown = 0): boolean {
  return typeof held === 'boolean' ? held : checkInt32(held) !== 0;
}
