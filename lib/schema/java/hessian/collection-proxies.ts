import { ValueError } from '../../value-error';
import { ANY, type JavaType, javaType } from '../definition/java-type';
import { HESSIAN_PACKAGE } from '../definition/jdk-classes';
import { ENUM_SET, GUAVA, LINKED_MAP, LINKED_SET } from '../definition/jdk-collections';
import { MapBuilder } from '../values/reading/map-builder';
import { originOf, origins, rememberMember } from '../values/origins';
import type { Collection } from '../values/reading/value-reader';
import type { ValueContext } from '../values/value-stream';

export const ENUM_SET_PROXY = `${HESSIAN_PACKAGE}.EnumSetHandler`;
const JDK_PROXIES = [ENUM_SET_PROXY, `${ENUM_SET}$SerializationProxy`, 'java.util.CollSer'];
const ITEM_FIELDS = ['elements', 'objects', 'array'];
/** The proxy fields that hold the whole collection instead of an array of its items. */
const WHOLE_FIELDS = ['delegate', 'collection'];

/** Whether Java sends this class in place of a collection. */
export function isProxy(className: string): boolean {
  return className.startsWith(GUAVA) ? className.endsWith('SerializedForm') : JDK_PROXIES.includes(className);
}

/**
 * Reads a proxy object. Returns the collection that it replaces, and the type to send that collection back
 * as. Each call of `read` reads the proxy's next field.
 */
export function readProxy(
  { name, fields }: { name: string; fields: readonly string[] },
  declared: JavaType,
  context: ValueContext,
  read: (type: JavaType) => unknown,
): [object, Collection | undefined] {
  const parts = new Map(fields.map((field) => [field, read(typeOfField(field, name, declared))]));
  const named = (className: string): Collection => context.types.of(className) as Collection;
  const [keys, values] = [parts.get('keys'), parts.get('values')];
  if (Array.isArray(keys) && Array.isArray(values) && keys.length === values.length)
    return [zip(keys, values, declared, context), named(LINKED_MAP)];
  const whole = WHOLE_FIELDS.map((field) => parts.get(field)).find(Boolean);
  if (typeof whole === 'object' && whole) return [whole, undefined];
  const items =
    ITEM_FIELDS.map((field) => parts.get(field)).find(Array.isArray) ?? viewOf(parts.get('map'), name);
  if (!items || parts.has('counts'))
    throw new ValueError(`cannot rebuild a collection from the fields of ${name}`);
  const copy = [...items];
  originOf(copy).members = origins.get(items)?.members;
  if (name.includes('EnumSet')) return [copy, named(ENUM_SET)];
  return [copy, /Set(\$|Ser)/.test(name) ? named(LINKED_SET) : undefined];
}

function typeOfField(field: string, proxy: string, declared: JavaType): JavaType {
  const listOf = (item: JavaType): JavaType => javaType({ kind: 'list', name: 'java.util.List', item });
  if (declared.kind === 'map' && (field === 'keys' || field === 'values'))
    return listOf(field === 'keys' ? declared.key : declared.value);
  if (declared.kind === 'list' && ITEM_FIELDS.includes(field)) return listOf(declared.item);
  if (declared.kind === 'list' && field === 'map') {
    const [key, value] = isKeyView(proxy) ? [declared.item, ANY] : [ANY, declared.item];
    return javaType({ kind: 'map', name: 'java.util.Map', key, value });
  }
  return WHOLE_FIELDS.includes(field) ? declared : ANY;
}

const isKeyView = (proxy: string): boolean => proxy.includes('KeySet');

/** Returns the items of a proxy for a map's `keySet()` or `values()`, or undefined for any other proxy. */
function viewOf(map: unknown, proxy: string): unknown[] | undefined {
  if (typeof map !== 'object' || map === null || proxy.includes('EntrySet')) return undefined;
  const entries = map instanceof Map ? [...map] : Object.entries(map);
  return entries.map((entry) => entry[isKeyView(proxy) ? 0 : 1]);
}

function zip(keys: unknown[], values: unknown[], declared: JavaType, context: ValueContext): object {
  const builder = new MapBuilder(declared.kind === 'map' ? declared.key : ANY, context.maps === 'map');
  const [keyTypes, valueTypes] = [keys, values].map((each) => origins.get(each)?.members);
  keys.forEach((each, index) => {
    const key = builder.key(each, keyTypes?.get(index));
    builder.set(key, values[index]);
    const hidden = valueTypes?.get(index);
    if (hidden) rememberMember(builder.map, key, hidden);
  });
  return builder.map;
}
