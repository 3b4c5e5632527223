import type { JavaMethodDeclaration } from '../../../schema/java/definition/declarations';
import { STREAM_OBSERVER } from '../../../schema/java/definition/java-schema';
import { namesInDescriptor, sourceSpelling } from '../../../schema/java/definition/java-type';
import { type Annotation, type ClassMember, INTERFACE, PUBLIC, STATIC, SYNTHETIC } from './class-file';
import type { ClassPath } from './class-path';
import { JDK_INTERFACES } from './jdk-interfaces';
import { plainType, SignatureReader, type SourceType } from './signature-reader';

export interface DeclaredMethod extends JavaMethodDeclaration {
  /**
   * Where the method's annotations come from: its nearest annotated declaration, and the annotations of the
   * interfaces from the service up to that one.
   */
  readonly source: { readonly member: ClassMember; readonly typeAnnotations: readonly Annotation[] };
}

export const simpleName = (name: string): string => name.slice(name.lastIndexOf('.') + 1);

/** An interface's methods by their local names. Adds the classes of their values and exceptions to `reached`. */
export function declareMethods(
  classPath: ClassPath,
  name: string,
  reached: Set<string>,
): [string, DeclaredMethod][] {
  return withLocalNames(methodsOf(classPath, plainType(name), reached));
}

function methodsOf(
  classPath: ClassPath,
  { name, args }: SourceType,
  reached: Set<string>,
  isRoot = true,
): DeclaredMethod[] {
  const found = JDK_INTERFACES.get(name) ?? classPath.find(name);
  if (!found && !isRoot && name.startsWith('java.')) return [];
  if (!found || !(found.flags & INTERFACE))
    throw new Error(`${name} is not an interface in the jars and folders given`);
  const variables = new Map<string, SourceType>();
  const read = (signature: string): SignatureReader =>
    new SignatureReader(signature, new Map(variables), (each) => reached.add(each));
  const header = new SignatureReader(found.signature, variables, (each) => reached.add(each));
  header.typeParameters((_name, bound, index) => args[index] ?? bound);
  const own = found.methods
    .filter(({ flags }) => flags & PUBLIC && !(flags & (STATIC | SYNTHETIC)))
    .map((method) => {
      for (const exception of method.exceptions) read(exception).type();
      const shape = shapeOf(read(method.signature).method());
      // The parameter of a bidirectional stream is the observer of its replies.
      const names =
        shape.stream === 'bidi' ? ['request'] : method.parameterNames?.slice(0, shape.params!.length);
      const isNamed = names?.length && names.length === shape.params!.length && names.every(Boolean);
      const source = { member: method, typeAnnotations: [] };
      return {
        name: method.name,
        ...shape,
        ...erasureOf(method, shape),
        ...(isNamed && { paramNames: names }),
        source,
      };
    });
  const before = new Set(reached);
  const parents = header.supertypes();
  // Reading the supertypes added them to `reached`. Remove them, because a parent interface is not the class
  // of a value.
  for (const parent of parents) if (!before.has(parent.name)) reached.delete(parent.name);
  const inherited = parents.flatMap((parent) => methodsOf(classPath, parent, reached, false));
  const distinct = new Map<string, DeclaredMethod>();
  // If a method is redeclared, use the nearest interface's signature and the nearest annotations.
  for (const method of [...own, ...inherited]) {
    const key = JSON.stringify([method.name, method.params, method.stream]);
    const nearest = distinct.get(key) ?? method;
    const isAnnotated = ({ source: { member } }: DeclaredMethod): boolean =>
      member.annotations.length > 0 || member.parameterAnnotations !== undefined;
    distinct.set(key, isAnnotated(nearest) ? nearest : { ...nearest, source: method.source });
  }
  return [...distinct.values()].map(({ source, ...method }) => ({
    ...method,
    source: { ...source, typeAnnotations: [...found.annotations, ...source.typeAnnotations] },
  }));
}

/**
 * Adds `erasedParams` if the erased parameter types differ from the declared ones, because Java looks a
 * method up by the erased types.
 */
function erasureOf(
  { descriptor }: ClassMember,
  { params = [], stream }: JavaMethodDeclaration,
): JavaMethodDeclaration {
  const erased = namesInDescriptor(descriptor.slice(1, descriptor.indexOf(')')))
    .slice(0, params.length)
    .map(sourceSpelling);
  const isSame = erased.every((name, index) => name === params[index].replace(/<.*>/, ''));
  return isSame || stream === 'bidi' ? {} : { erasedParams: erased };
}

/**
 * Derives the parameters, result and stream kind from a signature. Client streams become `bidi`, because both
 * have the same signature in Java.
 */
function shapeOf({ params, returns }: { params: SourceType[]; returns: SourceType }): JavaMethodDeclaration {
  const messageOf = ({ args }: SourceType): string => args[0]?.text ?? 'java.lang.Object';
  const texts = params.map(({ text }) => text);
  const last = params.at(-1);
  if (last?.name !== STREAM_OBSERVER) return { params: texts, returns: returns.text };
  if (returns.name === STREAM_OBSERVER)
    return { params: [messageOf(returns)], returns: messageOf(last), stream: 'bidi' };
  return { params: texts.slice(0, -1), returns: messageOf(last), stream: 'server' };
}

/** An overload is named by its parameters, so that its name does not depend on the order of the methods. */
function withLocalNames(methods: readonly DeclaredMethod[]): [string, DeclaredMethod][] {
  const used = new Set<string>();
  return methods.map(({ name = '', ...method }) => {
    const isOverloaded = methods.filter((other) => other.name === name).length > 1;
    const parts = [
      ...(method.params ?? []).map((text) => simpleName(text.replace(/<.*>/, '')).replaceAll('[]', 'Array')),
      ...(method.stream ? ['stream'] : []),
    ];
    let localName = isOverloaded ? [name, ...parts].join('_') : name;
    while (used.has(localName)) localName += '_';
    used.add(localName);
    return [localName, localName === name ? method : { name, ...method }];
  });
}
