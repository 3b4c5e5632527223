import type { TypeOfKind } from './java-type';

export const ENUM_SET = 'java.util.EnumSet';
export const LINKED_SET = 'java.util.LinkedHashSet';
export const LINKED_MAP = 'java.util.LinkedHashMap';
export const GUAVA = 'com.google.common.collect.';

const LISTS = [
  /^java\.(lang\.Iterable|util\.(concurrent\.)?(?!BitSet)(\w*(List|Set|Queue|Deque|Collection)|Vector|Stack))$/,
  /^com\.google\.common\.collect\.Immutable(List|Set|Collection)$/,
  /^com\.alibaba\.fastjson2?\.JSONArray$/,
];
const MAPS = [
  /^java\.util\.(concurrent\.)?(\w*Map|Hashtable|Properties)$/,
  /^com\.google\.common\.collect\.ImmutableMap$/,
  /^com\.alibaba\.fastjson2?\.JSONObject$/,
];

/**
 * Tells whether a class is a list or a map. Recognises the JDK's collections, Guava's immutable ones and
 * fastjson's.
 */
export function collectionKind(name: string): 'list' | 'map' | undefined {
  if (LISTS.some((pattern) => pattern.test(name))) return 'list';
  return MAPS.some((pattern) => pattern.test(name)) ? 'map' : undefined;
}

const IMPLEMENTATIONS = new Map(
  Object.entries({
    'java.lang.Iterable': undefined,
    'java.util.Collection': undefined,
    'java.util.List': undefined,
    'java.util.ArrayList': undefined,
    'java.util.Map': undefined,
    'java.util.HashMap': undefined,
    'java.util.Set': 'java.util.HashSet',
    'java.util.SortedSet': 'java.util.TreeSet',
    'java.util.NavigableSet': 'java.util.TreeSet',
    'java.util.Queue': 'java.util.LinkedList',
    'java.util.Deque': 'java.util.LinkedList',
    'java.util.SortedMap': 'java.util.TreeMap',
    'java.util.NavigableMap': 'java.util.TreeMap',
    'java.util.concurrent.ConcurrentMap': 'java.util.concurrent.ConcurrentHashMap',
  }),
);

/** The class to send for a declared collection. */
export function implementationOf(name: string): string | undefined {
  return IMPLEMENTATIONS.has(name) ? IMPLEMENTATIONS.get(name) : name;
}

/**
 * The collection classes that are sent back unchanged: Java's default allow-list accepts them, and both
 * serializations can build them.
 */
const KEPT =
  /^java\.util\.((Linked)?HashSet|TreeSet|LinkedList|LinkedHashMap|TreeMap|Hashtable|Enum(Set|Map)|concurrent\.(Concurrent(HashMap|LinkedQueue|SkipList(Map|Set))|CopyOnWriteArrayList))$/;

/**
 * Chooses the class to send a received collection back as; undefined means `ArrayList` or `HashMap`. Views
 * and immutable collections become ordinary ones of the same kind and order.
 */
export function classToSendBack(name: string, kind: 'list' | 'map'): string | undefined {
  if (KEPT.test(name) || !(name.startsWith('java.') || name.startsWith(GUAVA))) return name;
  if (kind === 'map') return name.startsWith(GUAVA) ? LINKED_MAP : undefined;
  if (/(Regular|Jumbo)EnumSet$/.test(name)) return ENUM_SET;
  return /Set(\d*|N|View|\$.*)$/.test(name) ? LINKED_SET : undefined;
}

const IMPLEMENTED_BY = new Map(
  Object.entries({
    'java.lang.Iterable': /./,
    'java.util.Collection': /./,
    'java.util.List': /(List|Vector|Stack)$/,
    'java.util.Set': /Set$/,
    'java.util.HashSet': /HashSet$/,
    'java.util.Map': /./,
    'java.util.HashMap': /^java\.util\.(Linked)?HashMap$/,
  }),
);

/** Whether Java takes a collection of the first type where the second is declared. */
export function standsFor(
  { kind, name, base = name }: TypeOfKind<'list' | 'map'>,
  declared: TypeOfKind<'list' | 'map'>,
): boolean {
  // We cannot tell what an undeclared class implements, so only JDK classes and their declared subclasses
  // qualify.
  const isKnown = base.startsWith('java.');
  return isKnown && kind === declared.kind && (IMPLEMENTED_BY.get(declared.name)?.test(base) ?? false);
}
