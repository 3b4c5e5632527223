import { isArrayName, type JavaType } from '../definition/java-type';
import { LINKED_SET } from '../definition/jdk-collections';

/** Where a container has been written. */
export interface Place {
  readonly type: JavaType;
  /** Nothing for the value itself. */
  readonly holder: Place | undefined;
  /** Its key in the holder, if a path can name that. */
  readonly key: string | number | undefined;
  readonly container: object;
  /** For a list: whether one of its items has been a reference. */
  hasReference: boolean;
  /** For a set: how many of its items Java finds by their position. */
  findable: number;
}

/** More than any collection has, and small enough for V8 to keep as an integer. */
const ALL = 2 ** 30 - 1;

export function placeOf(
  container: object,
  type: JavaType,
  holder: Place['holder'],
  key: Place['key'],
): Place {
  return { type, holder, key, container, hasReference: false, findable: ALL };
}

/**
 * The class that a list or a set is sent as. Java finds an item of a set by its position only in a `LinkedHashSet`, or
 * if it is alone. `isNamed` asks for the classes with which Java follows every reference.
 */
export function classOfList(
  list: Place,
  className: string | undefined,
  length: number,
  isNamed: boolean,
): string | undefined {
  const { name } = list.type;
  if (!(className ?? name).endsWith('Set'))
    return isNamed && !isArrayName(name) ? (className ?? 'java.util.ArrayList') : className;
  if (className === LINKED_SET || length <= 1) return className;
  if (isNamed && (className === undefined || className === 'java.util.HashSet')) return LINKED_SET;
  list.findable = 0;
  return className;
}

/** For an item that is sent as a reference. Returns whether its list then needs a class name. */
export function noteReference(list: Place, index: number): boolean {
  if (list.hasReference) return false;
  list.hasReference = true;
  if (list.type.name.endsWith('Set')) {
    // Java adds such an item to a set last, which moves those after it.
    list.findable = Math.min(list.findable, index + 1);
    return false;
  }
  // Without the name, fastjson2 2.0.52 keeps no place for the item, and later puts it over a null that follows.
  return Array.isArray(list.container) && list.container.slice(index).some((item) => item == null);
}

const SPELLABLE = /^[^\p{Cc} !%,;?^`{|}~\u0080-\u00ff]+$/u;

/** Nothing where Java could not follow the path, so that a copy is sent; but a cycle has no other way. */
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

/** Java's paths cannot spell some characters, and find a map's key only if it is text, a constant or a long. */
function canFollow({ type: holder, findable }: Place, key: string | number): boolean {
  if (typeof key === 'number') return key < findable;
  const kind = holder.kind === 'map' ? holder.key.kind : 'string';
  if (kind === 'any') return /^[a-z_]\w*$/i.test(key);
  return (kind === 'string' || kind === 'enum' || kind === 'long') && SPELLABLE.test(key);
}

/** A step of a path, to a field, an entry or an item. */
function stepTo(key: string | number): string {
  return typeof key === 'number' ? `[${key}]` : `.${key.replace(/[^\w $\u0080-\uffff]/g, '\\$&')}`;
}
