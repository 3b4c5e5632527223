import { messageOf } from '../../../protocol/triple-error';
import { ANNOTATION, ENUM, INTERFACE, PUBLIC } from './class-file';
import type { ClassPath } from './class-path';
import { declareClasses, isCollection } from './declare-classes';
import { declareMethods } from './declare-methods';

/** The interfaces that these names and patterns stand for. In a pattern, `*` is any text. */
export function findServices(
  classPath: ClassPath,
  wanted: readonly string[],
  warn: (text: string) => void,
): string[] {
  const found = wanted.flatMap((pattern) => {
    if (!pattern.includes('*')) return pattern;
    const form = new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}$`);
    const candidates = [...classPath.headers.keys()].filter(
      (name) => form.test(name) && mayBeService(classPath, name),
    );
    const services = withoutValueTypes(classPath, candidates, warn);
    if (services.length > 0) return services;
    const which = pattern === '*' ? '' : ` that matches ${pattern}`;
    throw new Error(
      `No interface${which} in the jars and folders given looks like a service; name one with --interface`,
    );
  });
  return [...new Set(found)];
}

/**
 * Whether a class is a public, top-level, non-generic interface that does not belong to a collection, an enum
 * or a protobuf message.
 */
function mayBeService(classPath: ClassPath, name: string): boolean {
  const { flags } = classPath.headers.get(name)!;
  if (!(flags & INTERFACE) || !(flags & PUBLIC) || flags & ANNOTATION || name.includes('$')) return false;
  return (
    !classPath.find(name)!.signature.startsWith('<') &&
    !isCollection(classPath, name) &&
    !classPath.ancestorsOf(name).some((each) => each.startsWith('com.google.protobuf.')) &&
    !classPath.descendantsOf(name).some((each) => classPath.headers.get(each)!.flags & ENUM)
  );
}

/** Removes interfaces that have no methods, and those that another candidate uses as the type of a value. */
function withoutValueTypes(
  classPath: ClassPath,
  names: readonly string[],
  warn: (text: string) => void,
): string[] {
  const valueClasses = new Set<string>();
  const withMethods = names.filter((name) => {
    const reached = new Set<string>();
    try {
      return declareMethods(classPath, name, reached).length > 0;
    } catch (error) {
      warn(`${name} is left out: ${messageOf(error)}`);
      return false;
    } finally {
      for (const each of reached) if (each !== name) valueClasses.add(each);
    }
  });
  const { interfaces } = declareClasses(classPath, valueClasses);
  return withMethods.filter((name) => !interfaces.has(name));
}
