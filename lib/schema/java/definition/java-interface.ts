import type { ServiceDefinition, ServiceShape } from '../../service-definition';
import type { JavaValue, Scope } from '../values/inferred-types';
import { GENERIC_PARAMETERS } from '../wire/java-call';
import type { TripleCallback, TripleCallbackStub } from './callback-params';
import type { JavaInterfaceOptions, JavaMethodDeclaration } from './declarations';
import { JavaService } from './java-schema';

type ScopeOf<Options, Use extends Scope['use']> = {
  classes: Options extends { classes: infer Classes extends object } ? Classes : object;
  long: Options extends { longs: 'bigint' } ? bigint : Options extends { longs: 'number' } ? number : string;
  maps: Options extends { maps: 'map' } ? 'map' : 'object';
  use: Use;
};
type Values<Texts, S extends Scope> = { -readonly [Index in keyof Texts]: JavaValue<Texts[Index], S> };
type WithCallbacks<Args, Method, S extends Scope> = Method extends { callbacks: infer Callbacks }
  ? { [Index in keyof Args]: CallbackAt<Callbacks, Index, S, Args[Index]> }
  : Args;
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
type Params<Method, S extends Scope> = Method extends { params: infer Texts extends readonly string[] }
  ? Extract<WithCallbacks<Values<Texts, S>, Method, S>, unknown[]>
  : [];
type Result<Method, S extends Scope> = Method extends { returns: infer Text } ? JavaValue<Text, S> : void;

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

/** Defines a service by its Java interface, for `@TripleService` and `getService`. */
export function javaInterface<
  const Methods extends Readonly<Record<string, JavaMethodDeclaration>>,
  const Options extends JavaInterfaceOptions = object,
>(name: string, methods: Methods, options?: Options): ServiceDefinition<JavaShape<Methods, Options>> {
  return javaService(name, methods, options ?? {});
}

/** For the code that `nestjs-triple generate` writes: `javaInterface`, with types that are given instead of inferred. */
export function javaService<Shape extends ServiceShape>(
  name: string,
  methods: Readonly<Record<string, JavaMethodDeclaration>>,
  options: JavaInterfaceOptions,
): ServiceDefinition<Shape> {
  // A mistake in the definition fails where it is written.
  const plain = new JavaService(name, methods, options, {});
  return {
    name,
    // Each handler's decorator asks for the plain one.
    schema: (valueOptions, logger) =>
      logger || Object.keys(valueOptions).length > 0
        ? new JavaService(name, methods, options, valueOptions, logger)
        : plain,
  };
}

type Untyped<Args extends unknown[]> = {
  kind: 'unary';
  argsInput: Args;
  args: Args;
  resultInput: unknown;
  result: unknown;
};

export type GenericShape = {
  $invoke: Untyped<[method: string, types: readonly string[] | null, args: readonly unknown[]]>;
  $echo: Untyped<[value: unknown]>;
};

/** Calls any Java service without a definition of it, through Dubbo's `$invoke` and `$echo`. */
export function genericService(name: string): ServiceDefinition<GenericShape> {
  const methods = {
    $invoke: { params: GENERIC_PARAMETERS, returns: 'Object' },
    $echo: { params: ['Object'], returns: 'Object', idempotent: true },
  };
  return { name, schema: (options) => new JavaService(name, methods, {}, options) };
}
