import type { ServiceDefinition } from '../../service-definition';
import type { ValueOptions } from '../../value-options';
import type { JavaValue, Scope } from '../values/inferred-types';
import { JavaService } from './java-schema';
import type { JavaClassDeclaration } from './java-type';
import type { JavaSerialization } from '../wire/serialization';

/** Types are written as in Java source, with their packages: `long`, `java.util.List<com.acme.User>`, `int[]`. */
export interface JavaMethodDeclaration {
  /** The Java name, where it differs from the key, as it must for overloads. */
  readonly name?: string;
  /** Without any `StreamObserver`. For a streamed request, the type of its messages. Default: none. */
  readonly params?: readonly string[];
  /** For a streamed reply, the type of its messages. Default: `void`. */
  readonly returns?: string;
  readonly stream?: 'server' | 'client' | 'bidi';
  /** Whether a call that may have been processed can be sent again. Default: false. */
  readonly idempotent?: boolean;
}

export interface JavaInterfaceOptions {
  /** The fields of classes and the constants of enums, by class name. */
  readonly classes?: Readonly<Record<string, JavaClassDeclaration>>;
  /** Outranks the server's or client's option of that name, and sets the inferred types. */
  readonly longs?: ValueOptions['longs'];
  /** Accepted besides Hessian 2. Calls are made in the first. */
  readonly serializations?: readonly JavaSerialization[];
}

type ScopeOf<Options, Use extends Scope['use']> = {
  classes: Options extends { classes: infer Classes extends object } ? Classes : object;
  long: Options extends { longs: 'bigint' } ? bigint : Options extends { longs: 'number' } ? number : string;
  use: Use;
};
type Values<Texts, S extends Scope> = { -readonly [Index in keyof Texts]: JavaValue<Texts[Index], S> };
type Params<Method, S extends Scope> = Method extends { params: infer Texts extends readonly string[] }
  ? Extract<Values<Texts, S>, unknown[]>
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
  const schema = (valueOptions: ValueOptions): JavaService =>
    new JavaService(name, methods, options ?? {}, valueOptions);
  // A mistake in the definition fails where it is written.
  schema({});
  return { name, schema };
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
    $invoke: { params: ['String', 'String[]', 'Object[]'], returns: 'Object' },
    $echo: { params: ['Object'], returns: 'Object', idempotent: true },
  };
  return { name, schema: (options) => new JavaService(name, methods, {}, options) };
}
