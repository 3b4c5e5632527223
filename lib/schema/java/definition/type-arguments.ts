import type { JavaType } from './java-type';

/**
 * Finds the type in `actual` at the position where `pattern` has `variable`. For `List<T>` and `List<Long>`,
 * that is `Long`.
 */
export function boundTo(
  variable: JavaType,
  pattern: JavaType,
  actual: JavaType | undefined,
): JavaType | undefined {
  if (pattern === variable || actual?.kind !== pattern.kind) return pattern === variable ? actual : undefined;
  const parts = argumentsOf(actual);
  return argumentsOf(pattern)
    .map((part, index) => boundTo(variable, part, parts[index]))
    .find(Boolean);
}

function argumentsOf(type: JavaType): readonly JavaType[] {
  if (type.kind === 'object') return type.args ?? [];
  // Don't descend into a subclass of a collection: its items may be of that same class, which would never
  // end.
  if (type.kind === 'map') return type.base ? [] : [type.key, type.value];
  return type.kind === 'optional' || (type.kind === 'list' && !type.base) ? [type.item] : [];
}
