import { type JavaType, oncePerType, type TypeOfKind } from '../definition/java-type';
import { ENUM_SET, GUAVA } from '../definition/jdk-collections';
import { classWriters } from '../values/writing/class-writer';
import type { Entries } from '../values/writing/collection-writer';
import { Layout } from '../values/writing/layout';
import { INHERITED_MESSAGE, type SentField } from '../values/sent-field';
import type { ValueContext } from '../values/value-stream';
import { ValueWriter } from '../values/writing/value-writer';
import { WrittenValues } from '../values/writing/written-values';
import { ENUM_SET_PROXY } from './collection-proxies';
import { fieldsInJavaOrder, hessianFields, UUID } from './hessian-fields';
import { toHessianName } from './hessian-names';
import { HessianOutput } from './hessian-output';
import { Max, Tag } from './hessian-tags';

const compiled = classWriters('hessian', hessianFields);
const compiledInJavaOrder = classWriters('hessianInJavaOrder', fieldsInJavaOrder);
const enumLayout = oncePerType((type) => new Layout(type.name, ['name']));
const valueLayout = oncePerType(
  ({ valueClass }: TypeOfKind<'value'>) => new Layout(valueClass.wireName, Object.keys(valueClass.fields)),
);
const OBJECTS = '[Ljava.lang.Object;';

/** Writes checked values on one Hessian 2 stream, sharing its tables of classes and references. */
export class HessianWriter extends ValueWriter<HessianOutput> {
  private definitionCount = 0;
  /**
   * The next reference number. Java counts every list, map and object, so this includes those that are plain
   * strings in JavaScript, such as enum constants.
   */
  private referableCount = 0;
  private readonly written = new WrittenValues<{ type: JavaType; number: number }>();

  /** The reference number of the first UUID, or -1. Dubbo 3.2 misreads references to later values. */
  private firstUuid = -1;
  private refersPastUuid = false;
  private readonly values: Parameters<HessianWriter['write']>[] = [];

  constructor(
    context: ValueContext,
    private readonly isInJavaOrder = false,
  ) {
    super(context, new HessianOutput(), isInJavaOrder ? compiledInJavaOrder : compiled);
  }

  override write(value: unknown, type: JavaType, isGeneric = false): void {
    this.values.push([value, type, isGeneric]);
    super.write(value, type, isGeneric);
  }

  /**
   * Returns the message. If a reference points past a UUID, the message is first written again with the
   * fields in Java's order. That order works in every case that works between two Java peers.
   */
  override finish(): Buffer {
    if (!this.refersPastUuid || this.isInJavaOrder) return super.finish();
    const writer = new HessianWriter(this.context, true);
    for (const each of this.values) writer.write(...each);
    return writer.finish();
  }

  beginObject(layout: Layout): void {
    const { output } = this;
    this.referableCount++;
    if (layout.message !== this.message) this.define(layout);
    if (layout.number <= Max.ShortObject) return output.byte(Tag.ShortObject + layout.number);
    output.byte(Tag.Object);
    output.int(layout.number);
  }

  beginField(): void {}

  endObject(): void {}

  protected beginList(className: string | undefined, length: number, itemClass?: string): void {
    const { output } = this;
    if (className !== undefined && this.beginProxy(className, itemClass))
      return this.beginList(OBJECTS, length);
    this.referableCount++;
    const isShort = length <= Max.ShortList;
    if (className === undefined) output.byte(isShort ? Tag.ShortList + length : Tag.List);
    else {
      output.byte(isShort ? Tag.ShortTypedList + length : Tag.TypedList);
      output.string(toHessianName(className));
    }
    if (!isShort) output.int(length);
  }

  protected beginItem(): void {}

  protected endList(): void {}

  protected entries<Key>(className: string | undefined, { keys, writeKey, writeValue }: Entries<Key>): void {
    const { output } = this;
    if (className?.startsWith(GUAVA)) {
      this.beginObject(this.layoutOf(`${className}$SerializedForm`, ['keys', 'values']));
      for (const write of [writeKey, writeValue]) {
        this.beginList(OBJECTS, keys.length);
        for (const key of keys) write(key);
      }
      return;
    }
    this.referableCount++;
    output.byte(className ? Tag.TypedMap : Tag.Map);
    if (className) output.string(className);
    for (const key of keys) {
      writeKey(key);
      writeValue(key);
    }
    output.byte(Tag.End);
  }

  protected asSent(fields: SentField[]): SentField[] {
    return fields.map((field) =>
      field.name === INHERITED_MESSAGE ? { ...field, wireName: 'detailMessage' } : field,
    );
  }

  protected constant(name: string, type: JavaType): void {
    this.beginObject(enumLayout(type));
    this.output.string(name);
  }

  protected valueClass(value: unknown, type: TypeOfKind<'value'>): void {
    const { fields, toFields } = type.valueClass;
    const parts = toFields(value);
    if (type.name === UUID && this.firstUuid < 0) this.firstUuid = this.referableCount;
    const layout = valueLayout(type);
    this.beginObject(layout);
    for (const { text } of layout.fields) this.value(parts[text], this.context.types.of(fields[text]), 0);
  }

  protected optional(value: unknown, { name, item }: TypeOfKind<'optional'>, depth: number): void {
    // Send an empty nested Optional as plain null, because Java's class check refuses Optional by default. A
    // field that arrived as null can then be sent back.
    if (value === null && depth > 0) return this.output.nothing();
    const holdsPrimitive = name !== 'java.util.Optional';
    this.beginObject(this.layoutOf(name, holdsPrimitive ? ['isPresent', 'value'] : ['value']));
    if (holdsPrimitive) this.output.boolean(value !== null);
    this.value(holdsPrimitive ? (value ?? 0) : value, item, depth + 1);
  }

  protected referTo(container: object, type: JavaType): boolean {
    const earlier = this.written.find(container, type);
    if (!earlier) {
      this.written.add(container, { type, number: this.referableCount });
      return false;
    }
    if (this.firstUuid >= 0 && earlier.number > this.firstUuid) this.refersPastUuid = true;
    this.output.byte(Tag.Reference);
    this.output.int(earlier.number);
    return true;
  }

  /**
   * Begins the proxy object for an `EnumSet` or a Guava collection, and returns false for any other class.
   * Java can rebuild these collections only from their proxies.
   */
  private beginProxy(className: string, itemClass?: string): boolean {
    if (className === ENUM_SET) {
      this.beginObject(this.layoutOf(ENUM_SET_PROXY, ['type', 'objects']));
      this.beginObject(this.layoutOf('java.lang.Class', ['name']));
      this.output.string(itemClass!);
      return true;
    }
    if (!className.startsWith(GUAVA)) return false;
    const proxy = `${className.replace(/Collection$/, 'List')}$SerializedForm`;
    this.beginObject(this.layoutOf(proxy, ['elements']));
    return true;
  }

  private define(layout: Layout): void {
    const { output } = this;
    layout.message = this.message;
    layout.number = this.definitionCount++;
    if (layout.definition) return output.raw(layout.definition);
    const { size } = output;
    output.byte(Tag.ClassDefinition);
    output.string(layout.text);
    output.int(layout.fields.length);
    for (const field of layout.fields) output.string(field.text);
    layout.definition = output.copySince(size);
  }
}
