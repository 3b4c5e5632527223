// Helpers for the codecs that generate JavaScript source.

/**
 * Quotes text for generated source. Text from a schema must always go through this, so that it cannot become
 * code.
 */
export const literal = (text: string): string => JSON.stringify(text);

/**
 * Returns source that reads a property. For a key such as `constructor`, it ignores what `Object.prototype`
 * has.
 */
export function propertyOf(object: string, key: string): string {
  const read = `${object}[${literal(key)}]`;
  return key in Object.prototype ? `(Object.hasOwn(${object}, ${literal(key)}) ? ${read} : undefined)` : read;
}
