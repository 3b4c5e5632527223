import type { JavaType } from '../definition/java-type';

/** What a decoded collection or object was in Java, where no declaration says and its JavaScript form does not show. */
export interface Origin {
  /** Its own type, for a list or a map. */
  type?: JavaType;
  /** By key or index: the longs, doubles, decimals and times among its members, which are just strings and numbers now. */
  members?: Map<unknown, JavaType>;
}

/** Lets such a value go back to Java as what it was, without marking the value itself. */
export const origins = new WeakMap<object, Origin>();

export function originOf(container: object): Origin {
  let origin = origins.get(container);
  if (!origin) origins.set(container, (origin = {}));
  return origin;
}
