import type { JavaClassDeclaration } from '../../../schema/java/definition/declarations';
import { collectionKind } from '../../../schema/java/definition/jdk-collections';
import { type ClassPath, ENUM, INTERFACE, type JavaClass, STATIC, SYNTHETIC, TRANSIENT } from '../class-path';
import { plainType, SignatureReader, type SourceType } from '../signature-reader';

/** Declares the classes that have been reached, and those that their fields and parents lead to. */
export function declareClasses(classPath: ClassPath, reached: Set<string>): [string, JavaClassDeclaration][] {
  const classes: [string, JavaClassDeclaration][] = [];
  for (const name of reached) {
    const found = name.startsWith('java.') || collectionKind(name) ? undefined : classPath.find(name);
    const declaration = found && declare(classPath, name, found, reached);
    if (declaration) classes.push([name, declaration]);
  }
  return classes;
}

function declare(
  classPath: ClassPath,
  name: string,
  found: JavaClass,
  reached: Set<string>,
): JavaClassDeclaration | undefined {
  const { flags, fields, methods } = found;
  if (flags & ENUM) return { enum: fields.filter((field) => field.flags & ENUM).map((field) => field.name) };
  const { typeParams, supertypes, variables } = headerOf(found);
  const collection = supertypes.find((type) => isCollection(classPath, type.name));
  if (flags & INTERFACE && !collection) return undefined;
  const parent = collection ?? (supertypes[0].name.startsWith('java.') ? undefined : supertypes[0]);
  if (parent) reach(parent, reached);
  if (parent && !collection && !classPath.find(parent.name))
    console.warn(
      `${name} extends ${parent.name}, which is in none of the jars and folders given. Its fields will not be sent.`,
    );
  const header = { ...(typeParams.length > 0 && { typeParams }), ...(parent && { extends: parent.text }) };
  // Java sends only its members.
  if (collection) return header;
  const sent = fields.filter((field) => !(field.flags & (STATIC | TRANSIENT | SYNTHETIC)));
  const typeOf = (signature: string): string =>
    new SignatureReader(signature, variables, (each) => reached.add(each)).type().text;
  const messageField = methods.find((method) => method.name === 'getMessage')?.returnedField;
  const isException = parent !== undefined || /(Exception|Error|Throwable)$/.test(supertypes[0].name);
  return {
    ...header,
    ...(supertypes[0].name === 'java.lang.Record' && { record: true }),
    fields: Object.fromEntries(sent.map((field) => [field.name, typeOf(field.signature)])),
    ...(isException && messageField !== undefined && messageField !== 'message' && { messageField }),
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

/** A class that is merely `Iterable` is sent by its fields. */
function isCollection(classPath: ClassPath, name: string, seen = new Set<string>()): boolean {
  if (collectionKind(name)) return name !== 'java.lang.Iterable';
  const found = name.startsWith('java.') || seen.has(name) ? undefined : classPath.find(name);
  seen.add(name);
  return (
    found !== undefined && headerOf(found).supertypes.some((type) => isCollection(classPath, type.name, seen))
  );
}

function reach({ name, args }: SourceType, reached: Set<string>): void {
  reached.add(name);
  for (const arg of args) reach(arg, reached);
}
