import { javaType, ANY, type JavaType } from '../../definition/java-type';
import type { JavaTypes } from '../../definition/java-types';
import { classToSendBack } from '../../definition/jdk-collections';
import type { Collection } from './value-reader';

/**
 * Returns the type to send a collection or an array back as. `name` is the class that the peer sent, spelled
 * as in Java source. Returns undefined if the class need not be kept or cannot be parsed.
 */
export function namedCollection(
  name: string,
  kind: 'list' | 'map',
  types: JavaTypes,
): Collection | undefined {
  const kept = name.endsWith('[]') ? name : classToSendBack(name, kind);
  const type = kept ? readable(kept, types) : undefined;
  if (type?.kind === kind) return type;
  if (type?.kind !== 'object') return undefined;
  // The class extends a collection, but the definition does not declare it as one.
  const parts = { name, wireName: name };
  return kind === 'list'
    ? javaType({ kind, item: ANY, ...parts })
    : javaType({ kind, key: ANY, value: ANY, ...parts });
}

/** Returns undefined for a name that is not a Java class name. Peers in other languages may send those. */
function readable(name: string, types: JavaTypes): JavaType | undefined {
  try {
    return name.includes('<') ? undefined : types.of(name);
  } catch {
    return undefined;
  }
}
