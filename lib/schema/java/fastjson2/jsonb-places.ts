import type { JavaType } from '../definition/java-type';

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
