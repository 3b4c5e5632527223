import { MIB } from '../../../../protocol/limits';
import { longPresenter } from '../../../scalars';
import { atKey, inField, isRecord, setOwn, ValueError } from '../../../value-error';
import {
  ANY,
  GENERIC_RESULT,
  type JavaType,
  javaType,
  PRIMITIVES,
  type TypeOfKind,
} from '../../definition/java-type';
import { standsFor } from '../../definition/jdk-collections';
import type { ClassReader } from './class-reader';
import { conform } from './conform';
import { doubleAsText } from './conversions';
import { MapBuilder } from './map-builder';
import { originOf, origins, rememberMember } from '../origins';
import type { ValueContext, ValueInput } from '../value-stream';

/**
 * Limits the expanded size of shared references. A few references can describe a value that takes gigabytes
 * when code such as `JSON.stringify` walks it.
 */
const MAX_REFERENCED_BYTES = 64 * MIB;
const MAX_CONTAINERS = 2_000_000;

/**
 * Marks an `Object` that is a top-level value or a map key. A long is read as a bigint there, because no
 * other JavaScript value is sure to be sent back as a long.
 */
const BARE = javaType(ANY);
/** Marks a value inside a class that is not declared. */
const UNDECLARED = javaType(ANY);

/** The length of a list that has an end mark instead. */
export const UNTIL_END = -1;

export type Collection = TypeOfKind<'list' | 'map'>;
type FieldTypes = ReadonlyMap<string, JavaType> | undefined;

/**
 * The base class that turns serialized values into plain data. A class name from the peer is only a string:
 * no class is loaded or instantiated because of it.
 */
export abstract class ValueReader implements ValueInput {
  hiddenType?: JavaType = undefined;
  protected referencedBytes = 0;
  private containers = 0;

  constructor(public context: ValueContext) {}

  abstract value(type: JavaType, depth: number): unknown;
  /** A fast path of `value` for a declared string. */
  abstract string(type: JavaType, depth: number): unknown;
  /** Reads the end of a list or a map, if it comes next. */
  protected abstract takeEnd(): boolean;
  /** Called as soon as a container is created, because its own members may refer to it. */
  protected abstract opened(container: object): void;

  read(type: JavaType): unknown {
    this.hiddenType = undefined;
    const value = this.whole(type.kind === 'any' && type !== GENERIC_RESULT ? BARE : type);
    this.hiddenType = this.hiddenIn(type);
    return this.context.tagValues && type.isOpen ? tagged(value, this.hiddenType, type) : value;
  }

  /**
   * Reads a member of a container. If neither the declaration nor the value shows its Java type, that type is
   * recorded for the container, or returned in a tag with `tagValues`.
   */
  member(container: object, key: unknown, type: JavaType, depth: number): unknown {
    if (!type.isOpen) return this.value(type, depth);
    this.hiddenType = undefined;
    const value = this.value(type, depth);
    const hidden = this.hiddenIn(type);
    if (this.context.tagValues) return tagged(value, hidden, type);
    if (hidden) rememberMember(container, key, hidden);
    return value;
  }

  /** Returns the Java type of the value just read, or undefined if the declared type already gives it. */
  private hiddenIn(declared: JavaType): JavaType | undefined {
    return declared.isOpen && this.hiddenType?.name !== declared.name ? this.hiddenType : undefined;
  }

  /** Reads one top-level value, such as an argument or a result. */
  protected whole(type: JavaType): unknown {
    return this.value(type, 0);
  }

  /**
   * Checks a value whose JavaScript form does not show its Java class. If the declared type is open, the
   * class is stored in `hiddenType`.
   */
  protected hidden(value: unknown, className: string, declared: JavaType): unknown {
    const isFraction = declared.kind === 'string' && (className === 'Double' || className === 'Float');
    if (!declared.isOpen)
      return conform(isFraction ? doubleAsText(value as number) : value, declared, this.context);
    const type = (this.hiddenType = this.context.types.of(className));
    return type.kind === 'value' ? conform(value, type, this.context) : value;
  }

  protected presentLong(value: number | bigint): unknown {
    const { longs } = this.context;
    return longs === undefined || longs === 'string' ? `${value}` : longPresenter(longs)(value);
  }

  protected longAs(value: number | bigint, declared: JavaType): unknown {
    if (declared.kind === 'long') return this.presentLong(value);
    if (declared === BARE) return BigInt(value);
    if (declared.kind === 'any') return this.hidden(this.presentLong(value), 'Long', declared);
    return conform(declared.kind === 'object' ? Number(value) : value, declared, this.context);
  }

  /**
   * Returns an enum constant as its name. Inside an undeclared class, a constant of an undeclared enum
   * becomes `{ $class, name }`, like any other object there.
   */
  protected constant(name: string, type: JavaType, declared: JavaType): unknown {
    if (declared === UNDECLARED && type.kind !== 'enum') return { $class: type.name, name };
    this.hiddenType = type;
    return declared.kind === 'enum' ? name : conform(name, declared, this.context);
  }

  /** Creates an object of a declared class with Java's default field values, unless `keepsAbsent` is set. */
  protected blank(compiled: Pick<ClassReader<never>, 'withDefaults'>): Record<string, unknown> {
    return this.context.keepsAbsent ? {} : compiled.withDefaults(this.presentLong(0));
  }

  protected countContainer(): void {
    if (++this.containers > MAX_CONTAINERS)
      throw new ValueError(`holds more than ${MAX_CONTAINERS} objects and collections`);
  }

  protected countReferenced(bytes: number): void {
    if ((this.referencedBytes += bytes) > MAX_REFERENCED_BYTES)
      throw new ValueError(`its shared references stand for more than ${MAX_REFERENCED_BYTES} bytes`);
  }

  /** Reads a list. `named` is the collection type that the peer sent, if any. */
  protected list(declared: JavaType, named: Collection | undefined, length: number, depth: number): unknown {
    // Allocate short arrays exactly, because V8 gives a growing array room for 16 items. Don't allocate long
    // ones in advance, because the length comes from the peer.
    const items: unknown[] = length > 0 && length <= 16 ? new Array(length) : [];
    this.opened(items);
    const isDeclared = declared.kind === 'list';
    const item = isDeclared ? declared.item : partOf(named, 'item', declared);
    const positions = isDeclared ? declared.positions : undefined;
    let index = 0;
    try {
      for (; length === UNTIL_END ? !this.takeEnd() : index < length; index++) {
        const type = positions?.[index] ?? item;
        items[index] =
          type.kind === 'string' ? this.string(type, depth + 1) : this.member(items, index, type, depth + 1);
      }
    } catch (error) {
      throw atKey(error, index);
    }
    if (!isDeclared && item.kind === 'object')
      for (const each of items) if (isRecord(each) && !origins.get(each)?.type) each.$class ??= item.name;
    return this.collected(items, declared, named);
  }

  protected map(declared: JavaType, named: Collection | undefined, depth: number): unknown {
    const isDeclared = declared.kind === 'map';
    const keyType = isDeclared ? declared.key : partOf(named, 'key', declared);
    const valueType = isDeclared ? declared.value : partOf(named, 'value', declared);
    const builder = new MapBuilder(keyType, this.context.maps === 'map');
    this.opened(builder.map);
    while (!this.takeEnd()) {
      this.hiddenType = undefined;
      const read = this.key(keyType.kind === 'any' ? BARE : keyType, depth + 1);
      const key = builder.key(read, this.hiddenIn(keyType));
      try {
        builder.set(key, this.member(builder.map, key, valueType, depth + 1));
      } catch (error) {
        throw atKey(error, typeof key === 'object' ? '…' : String(key));
      }
    }
    // Record that this is a map, or the writer would take its `$class` entry for a class name.
    const isLikeObject = !isDeclared && '$class' in builder.map;
    const plain = isLikeObject ? (this.context.types.of('java.util.Map') as Collection) : undefined;
    return this.collected(builder.map, declared, named ?? plain);
  }

  protected key(type: JavaType, depth: number): unknown {
    return this.value(type, depth);
  }

  /**
   * Checks a finished collection, and records its class if the declared type would send it as another one.
   */
  protected collected(collection: object, declared: JavaType, named: Collection | undefined): unknown {
    this.hiddenType = undefined;
    if (declared.kind !== (Array.isArray(collection) ? 'list' : 'map')) {
      if (named) originOf(collection).type = named;
      return conform(collection, declared, this.context);
    }
    const usual = declared as Collection;
    if (named && named.wireName !== usual.wireName && standsFor(named, usual))
      originOf(collection).type = named;
    return collection;
  }

  /** Reads a field by its name. This is the slow path for fields that no compiled reader handles. */
  protected field(object: Record<string, unknown>, name: string, fields: FieldTypes, depth: number): void {
    try {
      const value = this.member(object, name, fields?.get(name) ?? UNDECLARED, depth);
      // Where a subclass hides a field, both arrive under one name, and the hidden one is usually null.
      if (value !== null || !Object.hasOwn(object, name)) setOwn(object, name, value);
    } catch (error) {
      throw inField(error, name.slice(0, 100));
    }
  }

  /**
   * Reads one entry of a map as a field. Generic callers and dubbo-go send objects as maps, with the class
   * name under the key `class`.
   */
  protected entry(
    object: Record<string, unknown>,
    name: string,
    type: TypeOfKind<'object'>,
    depth: number,
  ): void {
    const fields = type.fields();
    if (name !== 'class' || fields?.has(name)) return this.field(object, name, fields, depth);
    const className = this.value(this.context.types.of('String'), depth);
    if (className !== type.name && className !== null) object.$class = className;
  }

  /** Reads a value class from its fields. `nextName` returns each field's name, and undefined at the end. */
  protected fromFields(
    { name: className, valueClass }: TypeOfKind<'value'>,
    nextName: () => string | undefined,
    declared: JavaType,
    depth: number,
  ): unknown {
    const parts: Record<string, unknown> = {};
    for (const [name, type] of Object.entries(valueClass.fields))
      parts[name] = PRIMITIVES.has(type) ? 0 : null;
    for (let name; (name = nextName()) !== undefined;) {
      const type = Object.hasOwn(valueClass.fields, name)
        ? this.context.types.of(valueClass.fields[name])
        : ANY;
      setOwn(parts, name, this.value(type, depth + 1));
    }
    return this.hidden(valueClass.fromFields(parts as never), className, declared);
  }
}

/**
 * Returns the type of an undeclared collection's items, keys or values, from the class that the peer sent.
 */
function partOf(named: Collection | undefined, part: 'item' | 'key' | 'value', declared: JavaType): JavaType {
  const type = (named as Partial<Record<typeof part, JavaType>> | undefined)?.[part] ?? ANY;
  return type.kind === 'any' && declared === UNDECLARED ? UNDECLARED : type;
}

function tagged(value: unknown, hidden: JavaType | undefined, declared: JavaType): unknown {
  const isCollection = declared.kind === 'any' && typeof value === 'object' && value !== null;
  const type = hidden ?? (isCollection ? origins.get(value)?.type : undefined);
  const isTagged = type?.kind === 'object' && isRecord(value);
  return type && !isTagged ? { $class: type.name, $value: value } : value;
}
