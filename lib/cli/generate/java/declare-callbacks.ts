import { splitType } from '../../../schema/java/definition/java-types';
import type { ClassPath } from './class-path';
import { type DeclaredMethod, declareMethods } from './declare-methods';

type Methods = [string, DeclaredMethod][];

/** The callback interfaces among a method's parameters, by position. */
export function callbacksOf(
  { params = [], stream }: DeclaredMethod,
  names: Iterable<string>,
): Map<number, string> {
  const wanted = new Set(stream ? [] : names);
  return new Map(
    [...params.map((text) => splitType(text)[0]).entries()].filter(([, name]) => wanted.has(name)),
  );
}

/**
 * Declares the methods of each callback interface that the service uses. Removes those interfaces from
 * `reached`, and adds the classes of their values.
 */
export function declareCallbacks(
  classPath: ClassPath,
  methods: Methods,
  names: readonly string[],
  reached: Set<string>,
): Map<string, Methods> {
  const taken = new Set(methods.flatMap(([, method]) => [...callbacksOf(method, names).values()]));
  const declared = new Map([...taken].map((name) => [name, declareMethods(classPath, name, reached)]));
  for (const name of taken) reached.delete(name);
  return declared;
}
