import type { JavaClassDeclaration } from '../../../schema/java/definition/declarations';
import { PRIMITIVES } from '../../../schema/java/definition/java-type';
import { isJdkName } from '../../../schema/java/definition/jdk-classes';
import { collectionKind } from '../../../schema/java/definition/jdk-collections';
import { ABSTRACT, ENUM, INTERFACE, isSent, type JavaClass, SYNTHETIC } from './class-file';
import type { ClassPath } from './class-path';
import { readAnnotations } from './read-annotations';
import { plainType, SignatureReader, type SourceType } from './signature-reader';

/** The classes that one service uses, directly or through other classes. */
export interface DeclaredClasses {
  readonly classes: ReadonlyMap<string, JavaClassDeclaration>;
  /** The interfaces that values are declared as, each with the classes and enums that can stand for it. */
  readonly interfaces: ReadonlyMap<string, readonly string[]>;
  /** Classes that are used, but are in none of the jars and folders. */
  readonly missing: readonly string[];
}

/** Matches the names that javac gives to anonymous classes, local classes and the bodies of enum constants. */
const UNNAMED = /\$\d/;

/** Declares the classes of the values, and those that their fields, parents and subclasses lead to. */
export function declareClasses(classPath: ClassPath, valueClasses: Iterable<string>): DeclaredClasses {
  const [classes, interfaces] = [new Map<string, JavaClassDeclaration>(), new Map<string, string[]>()];
  const [reached, expanded, missing] = [new Set<string>(), new Set<string>(), [] as string[]];
  const subclassesOf = (name: string): string[] =>
    classPath.descendantsOf(name).filter((each) => canBeSent(classPath, each));
  // Adds a value's class and its subclasses. A class that is only a superclass does not get this, because a
  // whole API may extend it.
  const onValueClass = (name: string): void => {
    if (isBuiltIn(name) || expanded.has(name)) return;
    expanded.add(name);
    for (const each of [name, ...subclassesOf(name)]) reached.add(each);
  };
  for (const name of valueClasses) onValueClass(name);
  for (const name of reached) {
    const found = classPath.find(name);
    const declaration = found && declare(classPath, name, found, onValueClass);
    const parent =
      declaration && 'extends' in declaration ? declaration.extends?.replace(/<.*/, '') : undefined;
    if (parent !== undefined && !isBuiltIn(parent)) reached.add(parent);
    if (declaration) classes.set(name, declaration);
    else if (found)
      interfaces.set(
        name,
        subclassesOf(name).filter((each) => isConcrete(classPath, each)),
      );
    else if (!name.startsWith('org.apache.dubbo.')) missing.push(name);
  }
  for (const [name, declaration] of classes) {
    const implemented =
      'enum' in declaration ? classPath.ancestorsOf(name).filter((each) => reached.has(each)) : [];
    if (implemented.length > 0)
      classes.set(name, { ...declaration, implements: implemented } as JavaClassDeclaration);
  }
  return { classes, interfaces, missing: missing.filter((name) => !isJdkName(name)) };
}

const isBuiltIn = (name: string): boolean => name.startsWith('java.') || collectionKind(name) !== undefined;

/**
 * Whether a class may be `Serializable`, which Dubbo requires. A superclass that is not in the inputs is
 * assumed to be, except `Object` and `Record`.
 */
function canBeSent(classPath: ClassPath, name: string): boolean {
  if (classPath.headers.get(name)!.flags & (INTERFACE | SYNTHETIC) || UNNAMED.test(name)) return false;
  const ancestors = classPath.ancestorsOf(name);
  const superclasses = [name, ...ancestors].map(
    (each) => classPath.headers.get(each)?.parents[0] ?? 'java.lang.Object',
  );
  return (
    ancestors.includes('java.io.Serializable') ||
    superclasses.some((each) => !classPath.headers.has(each) && !/^java\.lang\.(Object|Record)$/.test(each))
  );
}

function isConcrete(classPath: ClassPath, name: string): boolean {
  const { flags } = classPath.headers.get(name)!;
  return Boolean(flags & ENUM) || (!(flags & ABSTRACT) && !isCollection(classPath, name));
}

/** Builds the declaration of a class or an enum. Returns undefined for an interface, unless it extends a collection. */
function declare(
  classPath: ClassPath,
  name: string,
  found: JavaClass,
  onValueClass: (name: string) => void,
): JavaClassDeclaration | undefined {
  const { flags, fields, methods } = found;
  if (flags & ENUM) return { enum: fields.filter((field) => field.flags & ENUM).map((field) => field.name) };
  const { typeParams, supertypes, variables } = headerOf(found);
  const collection = supertypes.find((type) => isCollection(classPath, type.name));
  if (flags & INTERFACE && !collection) return undefined;
  const parent = collection ?? (supertypes[0].name.startsWith('java.') ? undefined : supertypes[0]);
  for (const arg of parent?.args.flatMap(({ text }) => text.match(/[^\s<>,[\]]+/g)!) ?? [])
    if (!variables.has(arg) && !PRIMITIVES.has(arg)) onValueClass(arg);
  const header = { ...(typeParams.length > 0 && { typeParams }), ...(parent && { extends: parent.text }) };
  // Declare no fields for a collection's subclass, because Java sends only its elements.
  if (collection) return header;
  const typeOf = (signature: string): string =>
    new SignatureReader(signature, variables, onValueClass).type().text;
  const messageField = methods.find((method) => method.name === 'getMessage')?.returnedField;
  const isException = parent !== undefined || /(Exception|Error|Throwable)$/.test(supertypes[0].name);
  const fastjson2 = readAnnotations(classPath, name);
  return {
    ...header,
    ...(supertypes[0].name === 'java.lang.Record' && { record: true }),
    fields: Object.fromEntries(fields.filter(isSent).map((field) => [field.name, typeOf(field.signature)])),
    ...(isException && messageField !== undefined && messageField !== 'message' && { messageField }),
    ...(fastjson2 && { fastjson2 }),
  };
}

function headerOf({ signature }: JavaClass): {
  typeParams: string[];
  supertypes: SourceType[];
  variables: Map<string, SourceType>;
} {
  const variables = new Map<string, SourceType>();
  const reader = new SignatureReader(signature, variables);
  return { typeParams: reader.typeParameters(plainType), supertypes: reader.supertypes(), variables };
}

/**
 * Whether a class is sent as a list or a map. Implementing only `Iterable` is not enough: such a class is
 * sent by its fields.
 */
export function isCollection(classPath: ClassPath, name: string): boolean {
  return [name, ...classPath.ancestorsOf(name)].some(
    (each) => each !== 'java.lang.Iterable' && collectionKind(each),
  );
}
