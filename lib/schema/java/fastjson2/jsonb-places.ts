import { isArrayName, type JavaType, oncePerType } from '../definition/java-type';
import { LINKED_SET } from '../definition/jdk-collections';

/** The position where an object, a list or a map was written. References build their paths from it. */
export interface Place {
  readonly type: JavaType;
  /** The position of the parent container. It is undefined for the root value. */
  readonly holder: Place | undefined;
  /** The key in the parent container. It is undefined if a path cannot express that key. */
  readonly key: string | number | undefined;
  readonly container: object;
  /** For a list: whether one of its items has been a reference. */
  hasReference: boolean;
  /** For a set: how many of its first items Java can find by index. */
  findable: number;
}

/** Means that every item can be found. It is small enough for V8 to store as a small integer. */
const ALL = 2 ** 30 - 1;

const isSet = oncePerType(({ name }) => name.endsWith('Set'));

export function placeOf(
  container: object,
  type: JavaType,
  holder: Place['holder'],
  key: Place['key'],
): Place {
  return { type, holder, key, container, hasReference: false, findable: ALL };
}

/**
 * Returns the class name to send for a list or a set, and records if Java cannot find its items by index.
 * Java can index a set only if it is a `LinkedHashSet` or has one item. With `isNamed`, this picks classes in
 * which Java can follow references.
 */
export function classOfList(
  list: Place,
  className: string | undefined,
  length: number,
  isNamed: boolean,
): string | undefined {
  const { name } = list.type;
  if (!(className === undefined ? isSet(list.type) : className.endsWith('Set')))
    return isNamed && !isArrayName(name) ? (className ?? 'java.util.ArrayList') : className;
  if (className === LINKED_SET || length <= 1) return className;
  if (isNamed && (className === undefined || className === 'java.util.HashSet')) return LINKED_SET;
  list.findable = 0;
  return className;
}

/** Records that an item is sent as a reference. Returns true if the list then needs a class name. */
export function noteReference(list: Place, index: number): boolean {
  if (list.hasReference) return false;
  list.hasReference = true;
  if (isSet(list.type)) {
    // Java adds a referenced item to the set last, which changes the indexes of the items after it.
    list.findable = Math.min(list.findable, index + 1);
    return false;
  }
  // Without a class name, fastjson2 2.0.52 reserves no slot for the item, and it overwrites a later null.
  return Array.isArray(list.container) && list.container.slice(index).some((item) => item == null);
}

const SPELLABLE = /^[^\p{Cc} !%,;?^`{|}~\u0080-\u00ff]+$/u;

/**
 * Returns the path to `target`, or undefined if Java could not follow it. The caller then writes a copy. A
 * cycle cannot be copied, so it gets a path whenever one can be written.
 */
export function pathTo(target: Place, from: Place): string | undefined {
  const isCycle = isWithin(from, target);
  if (!isCycle && from.type.kind === 'object' && from.type.isJavaRecord) return undefined;
  let path = '';
  for (let step = target; step.holder; step = step.holder) {
    const { holder, key } = step;
    if (key === undefined || !(isCycle || canFollow(holder, key))) return undefined;
    path = stepTo(key) + path;
  }
  return `$${path}`;
}

function isWithin(inner: Place, outer: Place): boolean {
  let place: Place | undefined = inner;
  while (place && place !== outer) place = place.holder;
  return place === outer;
}

/** Whether the path to a place leads through a set that has no order in Java. */
export function isInUnorderedSet({ holder }: Place): boolean {
  return holder !== undefined && (holder.findable === 0 || isInUnorderedSet(holder));
}

/**
 * Whether Java can follow this step. Its paths cannot contain some characters, and it finds a map key only if
 * that is a string, an enum constant or a long.
 */
function canFollow({ type: holder, findable }: Place, key: string | number): boolean {
  if (typeof key === 'number') return key < findable;
  const kind = holder.kind === 'map' ? holder.key.kind : 'string';
  if (kind === 'any') return /^[a-z_]\w*$/i.test(key);
  return (kind === 'string' || kind === 'enum' || kind === 'long') && SPELLABLE.test(key);
}

/** Formats one step of a path: `[0]` for an item, and `.name` for a field or a map key. */
function stepTo(key: string | number): string {
  return typeof key === 'number' ? `[${key}]` : `.${key.replace(/[^\w $\u0080-\uffff]/g, '\\$&')}`;
}
