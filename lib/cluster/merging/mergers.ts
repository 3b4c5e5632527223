import { isJavaMethod } from '../../schema/is-java-method';
import { CHARS, PRIMITIVES } from '../../schema/java/definition/java-type';
import type { MethodSchema } from '../../schema/service-schema';
import { canonicalText } from '../balancing/java-text';
import type { ClusterPolicy } from '../cluster-options';

export type Merger = NonNullable<ClusterPolicy['merger']>;

/**
 * The names of Java's built-in mergers, and of the methods that do the same. For all of them, we merge by return type.
 */
const BUILT_IN = new Set([
  'true',
  'default',
  'list',
  'set',
  'map',
  '.addall',
  '.putall',
  ...PRIMITIVES.keys(),
]);

export function isBuiltInMerger(name: string): boolean {
  return BUILT_IN.has(name.trim().toLowerCase());
}

/** The merger for a method's return type, if there is one. */
export function mergerByType(method: MethodSchema): Merger | undefined {
  const join = joinerFor(method);
  return (
    join &&
    ((replies) => {
      if (method.hasEmptyReply) return replies[0];
      return replies.length > 1 ? join(replies.filter((reply) => reply != null)) : (replies[0] ?? null);
    })
  );
}

function joinerFor(method: MethodSchema): ((parts: unknown[]) => unknown) | undefined {
  if (method.hasEmptyReply) return () => undefined;
  if (!isJavaMethod(method)) return undefined;
  const type = method.returns;
  if (type === CHARS) return (parts) => parts.join('');
  if (type.kind === 'bytes') return (parts) => Buffer.concat(parts as Buffer[]);
  if (type.kind === 'map') return (parts) => mergeMaps(parts as object[], method.context.maps === 'map');
  if (type.kind !== 'list') return undefined;
  return /^(?!\[).*Set$/.test(type.base ?? type.name) ? union : (parts) => parts.flat();
}

function union(parts: unknown[]): unknown[] {
  return [...new Map(parts.flat().map((item) => [canonicalText(item), item])).values()];
}

/**
 * Merges maps, with later ones winning. If any part is a `Map`, so is the result, because an object may not hold its
 * keys.
 */
function mergeMaps(parts: object[], asMap: boolean): object {
  const entries = parts.flatMap((part) => (part instanceof Map ? [...part] : Object.entries(part)));
  if (!asMap && !parts.some((part) => part instanceof Map)) return Object.fromEntries(entries);
  return new Map(new Map(entries.map((entry) => [canonicalText(entry[0]), entry])).values());
}
