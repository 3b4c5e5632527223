import { PRIMITIVES } from '../../../schema/java/definition/java-type';
import { HEADER, Identifiers, literalOf, propertyName, SERVICE_SUFFIXES, serviceTypes } from '../source-text';
import type { ClassPath } from './class-path';
import { ClassTypes, type Homes } from './class-types';
import { declareClasses } from './declare-classes';
import { type DeclaredMethod, declareMethods, simpleName } from './declare-methods';
import { findServices } from './find-services';
import type { Position, TypeOptions, TypeReferences } from './type-references';

export interface JavaOptions extends TypeOptions {
  /** Names and patterns. */
  readonly interfaces: readonly string[];
  /** Classes to declare though nothing leads to them. */
  readonly extraClasses: readonly string[];
}

const IDENTIFIER = /^[\p{L}_$][\p{L}\p{Nd}_$]*$/u;
/** Those that Java allows as names. */
const KEYWORDS = 'await debugger delete export function in let typeof var with yield'.split(' ');
const KINDS = { server: 'server-stream', client: 'client-stream', bidi: 'bidi' };

const warn = (text: string): void => console.error(`nestjs-triple: ${text}`);
const table = (entries: Iterable<[string, unknown]>): string =>
  `{\n${Array.from(entries, ([key, value]) => `  ${propertyName(key)}: ${literalOf(value, '  ')},\n`).join('')}}`;

/** One module for each service, by its path. It has the definition, and the types of every class that it leads to. */
export function generateJava(classPath: ClassPath, options: JavaOptions): Map<string, string> {
  const unknown = options.extraClasses.find((name) => !classPath.find(name));
  if (unknown !== undefined) throw new Error(`${unknown} is not a class in the jars and folders given`);
  const homes: Homes = new Map();
  const missing = new Set<string>();
  const modules = findServices(classPath, options.interfaces, warn).map((name): [string, string] => {
    const reached = new Set<string>();
    const methods = declareMethods(classPath, name, reached);
    const declared = declareClasses(classPath, [...reached, ...options.extraClasses]);
    for (const each of declared.missing) missing.add(each);
    const identifiers = new Identifiers();
    const identifier = identifiers.claim([simpleName(name)], SERVICE_SUFFIXES);
    const types = new ClassTypes(name, declared, identifiers, homes, options);
    const shapes = methods.map(
      ([key, method]) => `  ${propertyName(key)}: ${shapeOf(method, types.references)};\n`,
    );
    const declarations = table(methods.map(([key, { parameterNames: _, ...method }]) => [key, method]));
    const definition = `export const ${identifier} = $triple.javaService<{\n${shapes.join('')}}>(${JSON.stringify(name)}, $methods, { classes: $classes, longs: "${options.longs}" });\n`;
    const parts = [
      HEADER,
      ...types.declarations(),
      `const $classes = ${table(declared.classes)} as const;\n`,
      `const $methods = ${declarations} as const;\n`,
      definition + serviceTypes(identifier),
    ];
    return [`${name}.ts`, parts.join('\n')];
  });
  for (const name of missing)
    warn(
      `${name} is in none of the jars and folders given, so its fields have no types and a subclass is sent without them. Add its jar`,
    );
  return new Map(modules);
}

function shapeOf(
  { params = [], returns = 'void', stream, parameterNames = [] }: DeclaredMethod,
  types: TypeReferences,
): string {
  const args = (use: Position['use']): string => {
    const labelled = params.map((text, index) => {
      const label = IDENTIFIER.test(parameterNames[index] ?? '') ? parameterNames[index] : `arg${index}`;
      return `${label}${KEYWORDS.includes(label) ? '_' : ''}: ${types.of(text, { use })}`;
    });
    return `[${labelled.join(', ')}]`;
  };
  const resultInput = types.of(returns, { use: 'input' });
  const members = [
    `kind: "${stream ? KINDS[stream] : 'unary'}"`,
    `argsInput: ${args('input')}`,
    `args: ${args('argument')}`,
    `resultInput: ${resultInput}${PRIMITIVES.has(returns) || /^(void|unknown)$/.test(resultInput) ? '' : ' | void'}`,
    `result: ${types.of(returns, { use: 'result' })}`,
  ];
  return `{\n${members.map((member) => `    ${member};\n`).join('')}  }`;
}
