import type { JavaType } from './java-type';

/** What `actual` has in the place where `pattern` has the variable. */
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
  // The items of a collection's subclass may be of that very class.
  if (type.kind === 'map') return type.base ? [] : [type.key, type.value];
  return type.kind === 'optional' || (type.kind === 'list' && !type.base) ? [type.item] : [];
}
