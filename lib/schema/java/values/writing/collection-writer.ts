import { checkDistinctKeys } from '../../../map-keys';
import { atKey, isRecord, kindOf, mismatch } from '../../../value-error';
import { isArrayName, type JavaType, type TypeOfKind } from '../../definition/java-type';
import { ENUM_SET, LINKED_SET, standsFor } from '../../definition/jdk-collections';
import { isNumber, isScalar, keyFromText, quickMethodFor } from '../java-scalars';
import { keysOf, type Origin, origins, typeToSend } from '../origins';

/** A map's keys, and how each key and its value are written. */
export interface Entries<Key> {
  readonly keys: readonly Key[];
  writeKey(key: Key): void;
  writeValue(key: Key): void;
}

/** The part of a writer that checks and walks lists and maps. */
export abstract class CollectionWriter {
  protected isGeneric = false;

  abstract value(value: unknown, type: JavaType, depth: number): void;
  abstract string(value: unknown, type: JavaType, depth: number): void;
  abstract member(
    value: unknown,
    type: JavaType,
    origin: Origin | undefined,
    key: unknown,
    depth: number,
  ): void;
  /** `itemClass` is only given for an `EnumSet`. */
  protected abstract beginList(className: string | undefined, length: number, itemClass?: string): void;
  protected abstract beginItem(index: number): void;
  protected abstract endList(): void;
  protected abstract entries<Key>(className: string | undefined, entries: Entries<Key>): void;
  /**
   * Writes a reference and returns true if the container was already sent as this type. Otherwise it records
   * the container and returns false, and the caller must write it next.
   */
  protected abstract referTo(container: object, type: JavaType): boolean;

  protected list(value: unknown, type: TypeOfKind<'list'>, depth: number): void {
    const items = Array.isArray(value) ? value : itemsOf(value);
    if (this.referTo(value as object, type)) return;
    const origin = origins.get(value as object);
    const { item, positions } = type;
    const className = classOf(type, origin);
    const isText = positions === undefined && quickMethodFor(item) === 'string';
    if (className === ENUM_SET) {
      const itemClass = typeToSend(items[0], item, origin?.members?.get(0));
      if (itemClass.kind === 'any' || this.isGeneric) this.beginList(LINKED_SET, items.length);
      else this.beginList(className, items.length, itemClass.name);
    } else {
      // A generic call sends objects as maps, so an array of objects must be sent as `Object[]`.
      const isErased = this.isGeneric && isArrayName(type.name) && !isScalar(item);
      const isImplied = type.isImplied && className === type.wireName;
      this.beginList(isErased ? '[Ljava.lang.Object;' : isImplied ? undefined : className, items.length);
    }
    let index = 0;
    try {
      for (const { length } = items; index < length; index++) {
        this.beginItem(index);
        if (isText) this.string(items[index], item, depth + 1);
        else this.member(items[index], positions?.[index] ?? item, origin, index, depth + 1);
      }
    } catch (error) {
      throw atKey(error, index);
    }
    this.endList();
  }

  protected map(value: unknown, type: TypeOfKind<'map'>, depth: number): void {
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
      this.entries(classOf(type, origin), {
        keys: keys.filter((key) => get(key) !== undefined),
        writeKey,
        writeValue,
      });
    } catch (error) {
      throw atKey(error, typeof current === 'object' ? '…' : String(current));
    }
    if (isNumber(type.key)) checkDistinctKeys(keys, value as object, !isObject);
  }
}

/**
 * Returns the class that a collection arrived as, if it fits the declared type, or else the declared class.
 */
function classOf(declared: TypeOfKind<'list' | 'map'>, origin: Origin | undefined): string | undefined {
  return origin?.type && standsFor(origin.type, declared) ? origin.type.wireName : declared.wireName;
}

function itemsOf(value: unknown): unknown[] {
  const isTypedArray = ArrayBuffer.isView(value) && Symbol.iterator in value;
  if (kindOf(value) !== 'Set' && !isTypedArray) throw mismatch('an array', value);
  return [...(value as Iterable<unknown>)];
}
