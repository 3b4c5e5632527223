import { PRIMITIVES } from '../../../schema/java/definition/java-type';
import {
  HEADER,
  Identifiers,
  literalOf,
  propertyName,
  SERVICE_SUFFIXES,
  serviceTypes,
  SourceText,
} from '../source-text';
import type { ClassPath } from './class-path';
import { ClassTypes, type Homes } from './class-types';
import { callbacksOf, declareCallbacks } from './declare-callbacks';
import { declareClasses } from './declare-classes';
import { type DeclaredMethod, declareMethods, simpleName } from './declare-methods';
import { findServices } from './find-services';
import { readMappings } from './read-mappings';
import type { Position, TypeOptions, TypeReferences } from './type-references';

export interface JavaOptions extends TypeOptions {
  /** The services to generate: interface names, or patterns with `*`. */
  readonly interfaces: readonly string[];
  /** Classes to declare even though no method or field refers to them. */
  readonly extraClasses: readonly string[];
  /** Interfaces that are callbacks wherever a method has one as a parameter. */
  readonly callbacks: readonly string[];
}

const IDENTIFIER = /^[\p{L}_$][\p{L}\p{Nd}_$]*$/u;
/** JavaScript keywords that are legal parameter names in Java. */
const KEYWORDS = 'await debugger delete export function in let typeof var with yield'.split(' ');
const CALLBACK_SUFFIXES = ['Callback', 'Stub'];
const KINDS = { server: 'server-stream', client: 'client-stream', bidi: 'bidi' };

const warn = (text: string): void => console.error(`nestjs-triple: ${text}`);
const table = (entries: Iterable<[string, unknown]>): string =>
  `{\n${Array.from(entries, ([key, value]) => `  ${propertyName(key)}: ${literalOf(value, '  ')},\n`).join('')}}`;

/**
 * Generates one module for each service, keyed by file path. A module has the definition and the types of
 * every class that the service uses.
 */
export function generateJava(classPath: ClassPath, options: JavaOptions): Map<string, string> {
  const unknown = options.extraClasses.find((name) => !classPath.find(name));
  if (unknown !== undefined) throw new Error(`${unknown} is not a class in the jars and folders given`);
  const homes: Homes = new Map();
  const missing = new Set<string>();
  const unusedCallbacks = new Set(options.callbacks);
  const modules = findServices(classPath, options.interfaces, warn).map((name): [string, string] => {
    const reached = new Set<string>();
    const methods = declareMethods(classPath, name, reached);
    const callbacks = declareCallbacks(classPath, methods, options.callbacks, reached);
    for (const each of callbacks.keys()) unusedCallbacks.delete(each);
    const declared = declareClasses(classPath, [...reached, ...options.extraClasses]);
    for (const each of declared.missing) missing.add(each);
    const identifiers = new Identifiers();
    const identifier = identifiers.claim([simpleName(name)], SERVICE_SUFFIXES);
    const callbackNames = new Map(
      [...callbacks.keys()].map((each) => [each, identifiers.claim([simpleName(each)], CALLBACK_SUFFIXES)]),
    );
    const types = new ClassTypes(name, declared, identifiers, homes, options);
    const written = { types: types.references, longs: options.longs, identifiers };
    // Each module defines its callbacks itself, so that modules are independent at run time.
    const definitions = [
      ...[...callbackNames].map(
        ([each, own]) => definitionOf(own, each, callbacks.get(each)!, written) + callbackTypes(own),
      ),
      definitionOf(identifier, name, methods, { ...written, callbackNames }) + serviceTypes(identifier),
    ];
    const parts = [
      HEADER,
      ...types.declarations(),
      `const $classes = ${table(declared.classes)} as const;\n`,
      ...definitions,
    ];
    return [`${name}.ts`, parts.join('\n')];
  });
  for (const name of unusedCallbacks) warn(`--callback ${name} is not used: no method has such a parameter`);
  for (const name of missing)
    warn(
      `${name} is in none of the jars and folders given, so its fields have no types and a subclass is sent without them. Add its jar`,
    );
  return new Map(modules);
}

function callbackTypes(name: string): string {
  return (
    `export type ${name}Callback = $triple.TripleCallback<typeof ${name}>;\n` +
    `export type ${name}Stub = $triple.TripleCallbackStub<typeof ${name}>;\n`
  );
}

/** `callbackNames` has the identifier of each callback interface that the methods may take. */
function definitionOf(
  identifier: string,
  name: string,
  methods: readonly [string, DeclaredMethod][],
  {
    types,
    longs,
    identifiers,
    callbackNames,
  }: {
    types: TypeReferences;
    longs: string;
    identifiers: Identifiers;
    callbackNames?: ReadonlyMap<string, string>;
  },
): string {
  const callbacksIn = (method: DeclaredMethod): Map<number, string> =>
    new Map(
      [...callbacksOf(method, callbackNames?.keys() ?? [])].map(([index, each]) => [
        index,
        callbackNames!.get(each)!,
      ]),
    );
  // Give each method's shape a named interface, which keeps TypeScript's error messages short.
  const shapeNames = methods.map(([key]) => identifiers.claim([`${identifier}_${key}`], []));
  const shapes = methods.map(
    ([, method], index) => `interface ${shapeNames[index]} ${shapeOf(method, types, callbacksIn(method))}\n`,
  );
  const members = methods.map(([key], index) => `  ${propertyName(key)}: ${shapeNames[index]};\n`);
  const declarations = table(
    methods.map(([key, declared]) => {
      const { source, ...plain } = declared;
      const method = { ...plain, ...readMappings({ interfaceName: name, ...source, ...plain }, warn) };
      const callbacks = [...callbacksIn(declared)].map(([index, each]) => [index, new SourceText(each)]);
      return [key, callbacks.length > 0 ? { ...method, callbacks: Object.fromEntries(callbacks) } : method];
    }),
  );
  const constant = callbackNames ? '$methods' : `$methods${identifier}`;
  return (
    `const ${constant} = ${declarations} as const;\n\n${shapes.join('')}\n` +
    `export const ${identifier} = $triple.javaService<{\n${members.join('')}}>(${JSON.stringify(name)}, ${constant}, { classes: $classes, longs: "${longs}" });\n`
  );
}

function shapeOf(
  { params = [], returns = 'void', stream, paramNames = [] }: DeclaredMethod,
  types: TypeReferences,
  callbacks: ReadonlyMap<number, string>,
): string {
  const args = (use: Position['use']): string => {
    const labelled = params.map((text, index) => {
      const label = IDENTIFIER.test(paramNames[index] ?? '') ? paramNames[index] : `arg${index}`;
      const callback = callbacks.get(index);
      const type = callback ? callback + (use === 'input' ? 'Callback' : 'Stub') : types.of(text, { use });
      return `${label}${KEYWORDS.includes(label) ? '_' : ''}: ${type}`;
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
  return `{\n${members.map((member) => `  ${member};\n`).join('')}}`;
}
