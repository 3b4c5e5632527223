import type { ServiceDefinition } from '../../service-definition';
import type { ValueOptions } from '../../value-options';

/** Types are written as in Java source, with their packages: `long`, `java.util.List<com.acme.User>`, `int[]`. */
export interface JavaMethodDeclaration {
  /** The Java name, where it differs from the key, as it must for overloads. */
  readonly name?: string;
  /** Without any `StreamObserver`. For a streamed request, the type of its messages. Default: none. */
  readonly params?: readonly string[];
  /** The names that HTTP callers give the arguments by. Default: `arg0`, `arg1` and so on. */
  readonly paramNames?: readonly string[];
  /** For a method inherited from a generic interface: the parameters' classes as that interface has them. */
  readonly erasedParams?: readonly string[];
  /** For a streamed reply, the type of its messages. Default: `void`. */
  readonly returns?: string;
  readonly stream?: 'server' | 'client' | 'bidi';
  /** The parameters that are callbacks, by their position from 0, each with its interface. They need dubbo://. */
  readonly callbacks?: Readonly<Record<number, ServiceDefinition>>;
  /** Whether a call that may have been processed can be sent again. Default: false. */
  readonly idempotent?: boolean;
  /** Those of its mapping annotations. A server with `javaRoutes` serves them. */
  readonly routes?: readonly JavaRouteDeclaration[];
  /** How `javaRoutes` serves it at `/<interface>/<method>`; with `false`, only Triple's plain form does. */
  readonly defaultRoute?: false | Omit<JavaRouteDeclaration, 'path'>;
}

export interface JavaRouteDeclaration {
  /** A template, such as `/users/{id}`. */
  readonly path: string;
  /** In upper case. Default: GET, HEAD, POST, PUT, PATCH and DELETE. */
  readonly verbs?: readonly string[];
  /** One for each argument. Default: each is `{ in: 'auto' }`. */
  readonly params?: readonly JavaRouteParam[];
  /** The media types that its body may have. Default: JSON, both kinds of form, and `text/plain`. */
  readonly consumes?: readonly string[];
  /** For a method that returns a `String`: send the text itself, and not JSON. */
  readonly produces?: 'text/plain';
}

/** Where a route finds one argument. */
export interface JavaRouteParam {
  /** `query` also looks in a form. `auto` looks in the path and in a JSON body, and then does as `query` does. */
  readonly in: 'path' | 'query' | 'form' | 'header' | 'cookie' | 'body' | 'auto';
  /** Default: its name in `paramNames`. */
  readonly name?: string;
  /** A request without it gets 400. Default: false, so it is null or zero. */
  readonly required?: boolean;
  /** The text that stands in for it when it is absent or empty. */
  readonly default?: string;
  /** A regular expression for all of its text. A request that does not match gets 404. */
  readonly pattern?: string;
}

/** What annotations say of one field. Only fastjson2 obeys them. */
export interface JavaFieldAnnotations {
  /** The name that it is sent under, as with `@JsonProperty`. Default: its Java name, after the class's `naming`. */
  readonly name?: string;
  /** Further names that it is read under, as with `@JsonAlias`. */
  readonly aliases?: readonly string[];
  /** For a date or a time: a pattern of Java's `DateTimeFormatter`, or `millis`, `unixtime` or `iso8601`. */
  readonly format?: string;
  /** It is not sent, as with `@JsonIgnore`. Default: false. */
  readonly ignore?: boolean;
}

/** What annotations say of a class. A subclass inherits its `naming` and its `fields`, and may replace them. */
export interface JavaClassAnnotations {
  /** A constant of fastjson2's `PropertyNamingStrategy`, such as `SnakeCase`. */
  readonly naming?: string;
  /** The name that the class is sent under, as with `@JsonTypeName`. */
  readonly typeName?: string;
  /** By the fields' Java names. */
  readonly fields?: Readonly<Record<string, JavaFieldAnnotations>>;
}

export interface JavaObjectDeclaration {
  readonly fields?: Readonly<Record<string, string>>;
  /** A class that extends a list, a set or a map travels as one, without its fields. */
  readonly extends?: string;
  /** For a generic class, such as `['T']`. */
  readonly typeParams?: readonly string[];
  /** Java cannot put a shared value into a record's field from fastjson2, so a copy is sent. */
  readonly record?: boolean;
  /** For an exception: the field that its `getMessage()` returns. */
  readonly messageField?: string;
  /** What the class's annotations change in fastjson2. */
  readonly fastjson2?: JavaClassAnnotations;
}

export interface JavaEnumDeclaration {
  /** All of its constants in Java's order, as fastjson2 sends them by number. */
  readonly enum: readonly string[];
  /** Where one of these interfaces is declared, a constant's name stands for this enum's constant. */
  readonly implements?: readonly string[];
}

export type JavaClassDeclaration = JavaEnumDeclaration | JavaObjectDeclaration;

/** A serialization for the values inside Triple's wrapper. `type` is the declared class, as `Class.getName()` spells it. */
export interface JavaSerialization {
  /** Its name in Dubbo, which goes in the wrapper. */
  readonly name: string;
  encode(value: unknown, type: string): Uint8Array;
  decode(bytes: Buffer, type: string): unknown;
}

export interface JavaInterfaceOptions {
  /** The fields of classes and the constants of enums, by class name. */
  readonly classes?: Readonly<Record<string, JavaClassDeclaration>>;
  /** Outranks the server's or client's option of that name, and sets the inferred types. */
  readonly longs?: ValueOptions['longs'];
  /** Outranks the server's or client's option of that name, and sets the inferred types. */
  readonly maps?: ValueOptions['maps'];
  /** Accepted besides Hessian 2 and fastjson2. Calls over Triple are made in the first. */
  readonly serializations?: readonly JavaSerialization[];
}
