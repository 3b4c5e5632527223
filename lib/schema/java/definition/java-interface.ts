import type { ServiceDefinition, ServiceShape } from '../../service-definition';
import type { JavaValue, Scope } from '../values/inferred-types';
import { GENERIC_PARAMETERS } from '../wire/java-call';
import type { TripleCallback, TripleCallbackStub } from './callback-params';
import type { JavaInterfaceOptions, JavaMethodDeclaration } from './declarations';
import { JavaService } from './java-schema';

/** The settings for type inference that the options of `javaInterface` give. */
type ScopeOf<Options, Use extends Scope['use']> = {
  classes: Options extends { classes: infer Classes extends object } ? Classes : object;
  long: Options extends { longs: 'bigint' } ? bigint : Options extends { longs: 'number' } ? number : string;
  maps: Options extends { maps: 'map' } ? 'map' : 'object';
  use: Use;
};
/** The TypeScript types for a list of Java type names. */
type Values<Texts, S extends Scope> = { -readonly [Index in keyof Texts]: JavaValue<Texts[Index], S> };
/** A method's argument types, with callback types at the positions that its `callbacks` lists. */
type WithCallbacks<Args, Method, S extends Scope> = Method extends { callbacks: infer Callbacks }
  ? { [Index in keyof Args]: CallbackAt<Callbacks, Index, S, Args[Index]> }
  : Args;
/** The callback type for one position, or `Otherwise` if that parameter is not a callback. */
type CallbackAt<
  Callbacks,
  Index,
  S extends Scope,
  Otherwise,
> = Index extends `${infer Position extends number}`
  ? Callbacks extends Record<Position, infer Definition extends ServiceDefinition>
    ? S['use'] extends 'input'
      ? TripleCallback<Definition>
      : TripleCallbackStub<Definition>
    : Otherwise
  : Otherwise;
/** The TypeScript types of a declared method's arguments. */
type Params<Method, S extends Scope> = Method extends { params: infer Texts extends readonly string[] }
  ? Extract<WithCallbacks<Values<Texts, S>, Method, S>, unknown[]>
  : [];
/** The TypeScript type of a declared method's result. */
type Result<Method, S extends Scope> = Method extends { returns: infer Text } ? JavaValue<Text, S> : void;

/**
 * The TypeScript types that `javaInterface` infers for its methods. You do not need to name this type. It is
 * exported so that a module with `declaration: true` can export a definition.
 */
export type JavaShape<Methods, Options> = {
  -readonly [Name in keyof Methods & string]: {
    kind: Methods[Name] extends { stream: infer Side extends 'server' | 'client' }
      ? `${Side}-stream`
      : Methods[Name] extends { stream: 'bidi' }
        ? 'bidi'
        : 'unary';
    argsInput: Params<Methods[Name], ScopeOf<Options, 'input'>>;
    args: Params<Methods[Name], ScopeOf<Options, 'argument'>>;
    resultInput:
      | Result<Methods[Name], ScopeOf<Options, 'input'>>
      | (Methods[Name] extends { returns: `${string}.${string}` } ? void : never);
    result: Result<Methods[Name], ScopeOf<Options, 'result'>>;
  };
};

/**
 * Defines a Dubbo service by its Java interface, and infers its TypeScript types. Pass the result to
 * `@TripleService`, `getService` or `@InjectTripleService`. If you have the API's jar,
 * `nestjs-triple generate` writes the definition for you.
 *
 * @param name - The full name of the Java interface.
 * @param methods - The methods, by name. Write types as in Java source, and a nested class as `Outer$Inner`.
 * @param options - The classes that the methods use, and how values look in JavaScript.
 * @throws Error if the definition has a mistake, such as a type that cannot be read.
 *
 * @example
 * ```ts
 * import { javaInterface } from 'nestjs-triple';
 *
 * export const Users = javaInterface(
 *   'com.acme.UserService',
 *   { find: { params: ['long'], returns: 'com.acme.User', idempotent: true } },
 *   { classes: { 'com.acme.User': { fields: { id: 'long', name: 'String' } } } },
 * );
 * ```
 */
export function javaInterface<
  const Methods extends Readonly<Record<string, JavaMethodDeclaration>>,
  const Options extends JavaInterfaceOptions = object,
>(name: string, methods: Methods, options?: Options): ServiceDefinition<JavaShape<Methods, Options>> {
  return javaService(name, methods, options ?? {});
}

/**
 * Defines a Java interface with TypeScript types that are given instead of inferred. It is for the code that
 * `nestjs-triple generate` writes. In your own code, use `javaInterface`.
 */
export function javaService<Shape extends ServiceShape>(
  name: string,
  methods: Readonly<Record<string, JavaMethodDeclaration>>,
  options: JavaInterfaceOptions,
): ServiceDefinition<Shape> {
  // Build the schema now, so that a mistake throws where the definition is written.
  const plain = new JavaService(name, methods, options, {});
  return {
    name,
    // Reuse the schema with default options, because each handler's decorator asks for it.
    schema: (valueOptions, logger) =>
      logger || Object.keys(valueOptions).length > 0
        ? new JavaService(name, methods, options, valueOptions, logger)
        : plain,
  };
}

/** The types of a unary method whose result is not known. */
type Untyped<Args extends unknown[]> = {
  kind: 'unary';
  argsInput: Args;
  args: Args;
  resultInput: unknown;
  result: unknown;
};

/** The TypeScript types of the two methods of `genericService`. */
export type GenericShape = {
  /** Calls a method by its name, the Java types of its parameters, and its arguments. */
  $invoke: Untyped<[method: string, types: readonly string[] | null, args: readonly unknown[]]>;
  /** Asks the provider to send the value back. It checks that the service can be reached. */
  $echo: Untyped<[value: unknown]>;
};

/**
 * Defines a Java service whose methods you have not declared. Its stub calls any method through Dubbo's
 * `$invoke`, and also has `$echo`. Objects are sent and received as maps.
 *
 * @param name - The full name of the Java interface.
 *
 * @example
 * ```ts
 * import { genericService, TripleClient } from 'nestjs-triple';
 *
 * const client = new TripleClient({ url: 'tri://127.0.0.1:50051' });
 * const users = client.getService(genericService('com.acme.UserService'), { promises: true });
 * users.$invoke('find', ['long'], ['42']).then(console.log);
 * ```
 */
export function genericService(name: string): ServiceDefinition<GenericShape> {
  const methods = {
    $invoke: { params: GENERIC_PARAMETERS, returns: 'Object' },
    $echo: { params: ['Object'], returns: 'Object', idempotent: true },
  };
  return { name, schema: (options) => new JavaService(name, methods, {}, options) };
}
