import type { ServiceDefinition } from '../../service-definition';
import type { ValueOptions } from '../../value-options';

/**
 * One method of a Java interface. Write types as in Java source, with their packages: `long`, `int[]`,
 * `java.util.List<com.acme.User>`. Write a nested class as `Outer$Inner`.
 */
export interface JavaMethodDeclaration {
  /** The method's name in Java. Overloads need it, because each needs a key of its own. Default: the key. */
  readonly name?: string;
  /**
   * The Java types of the parameters, without any `StreamObserver`. For a streamed request, give the type of
   * its messages. Default: no parameters.
   */
  readonly params?: readonly string[];
  /**
   * The names of the parameters, which HTTP callers use in a query or a form. Default: `arg0`, `arg1` and so
   * on.
   */
  readonly paramNames?: readonly string[];
  /**
   * The parameter classes by which Java finds a method that is inherited from a generic interface, such as
   * `['Object']`. Default: the classes in `params`.
   */
  readonly erasedParams?: readonly string[];
  /** The Java type of the result. For a streamed reply, give the type of its messages. Default: `void`. */
  readonly returns?: string;
  /**
   * Which side sends a stream: the `server`, the `client` or both (`bidi`). Streams need Triple, and do not
   * work over dubbo://. Default: a unary method.
   */
  readonly stream?: 'server' | 'client' | 'bidi';
  /**
   * The parameters that are callbacks, as in `{ 1: Listener }`. Each key is a position in `params`, counted
   * from 0, and each value is the definition of the callback's interface. Callbacks need dubbo://. Default:
   * none.
   */
  readonly callbacks?: Readonly<Record<number, ServiceDefinition>>;
  /**
   * Whether the method may safely run twice. Only then is a call retried after a provider may have begun it.
   * Default: false.
   */
  readonly idempotent?: boolean;
  /**
   * The HTTP routes from the method's Spring, JAX-RS or Dubbo annotations. A server with the option
   * `javaRoutes` serves them. Default: none.
   */
  readonly routes?: readonly JavaRouteDeclaration[];
  /**
   * How a server with the option `javaRoutes` serves the method at `/<interface>/<method>`. With `false`,
   * that path takes only Triple's own JSON POST. Default: it takes every HTTP method, queries and forms.
   */
  readonly defaultRoute?: false | Omit<JavaRouteDeclaration, 'path'>;
}

/** One HTTP route of a Java method, as a mapping annotation declares it. */
export interface JavaRouteDeclaration {
  /** The path, which may have variables, as in `/users/{id}`. */
  readonly path: string;
  /** The HTTP methods, in upper case. Default: GET, HEAD, POST, PUT, PATCH and DELETE. */
  readonly verbs?: readonly string[];
  /**
   * Where the request has each argument, in the order of the parameters. Default: `{ in: 'auto' }` for each.
   */
  readonly params?: readonly JavaRouteParam[];
  /**
   * The media types that the request body may have. Default: JSON, URL-encoded and multipart forms, and
   * `text/plain`.
   */
  readonly consumes?: readonly string[];
  /** Sends a `String` result as plain text. Default: the result is sent as JSON. */
  readonly produces?: 'text/plain';
}

/** Where an HTTP request has one argument of a Java method. */
export interface JavaRouteParam {
  /**
   * The part of the request that has the argument. `query` also looks in a form. `auto` looks in the path, in
   * a JSON body, and then in the query and the form.
   */
  readonly in: 'path' | 'query' | 'form' | 'header' | 'cookie' | 'body' | 'auto';
  /** The argument's name in the request. Default: its name in the method's `paramNames`. */
  readonly name?: string;
  /**
   * Answers a request that lacks the argument with status 400. Default: false, so the argument is null or
   * zero.
   */
  readonly required?: boolean;
  /** The text to use when the argument is absent or empty. Default: none. */
  readonly default?: string;
  /**
   * A regular expression that the argument's whole text must match. Otherwise the request gets status 404.
   */
  readonly pattern?: string;
}

/** What JSON annotations say about one field of a Java class. They apply to fastjson2, but not to Hessian. */
export interface JavaFieldAnnotations {
  /**
   * The name under which the field is sent. `generate` reads it from `@JSONField(name)`, `@JsonProperty` and
   * `@SerializedName`. Default: the Java name, changed by the class's `naming`.
   */
  readonly name?: string;
  /**
   * Other names under which the field is accepted. `generate` reads them from `@JSONField(alternateNames)`,
   * `@JsonAlias` and `@SerializedName(alternate)`.
   */
  readonly aliases?: readonly string[];
  /**
   * The format of a date or a time: `millis`, `unixtime`, `iso8601`, or a pattern of Java's
   * `DateTimeFormatter`. A pattern may use the letters `y u M L d E a H k K h m s S X x Z`, with English
   * names. `generate` reads it from `@JSONField(format)`, `@JSONType(format)` and `@JsonFormat`.
   *
   * Without a format, text that begins with the year is still accepted, such as `2024/01/02 11:04:05`. A time
   * without an offset is read in the option `timeZone`, or else in the time zone of this process.
   */
  readonly format?: string;
  /**
   * Leaves the field out when the object is sent. Default: false.
   *
   * `generate` reads it from `@JsonIgnore`, `@JsonIgnoreProperties`, `@JSONField(serialize = false)`,
   * `@JsonProperty(access = WRITE_ONLY)` and `@JSONType(ignores, includes)`.
   */
  readonly ignore?: boolean;
}

/**
 * What JSON annotations say about a Java class. They apply to fastjson2, but not to Hessian. A subclass
 * inherits `naming` and `fields`, and may replace them.
 */
export interface JavaClassAnnotations {
  /**
   * How field names are changed when they are sent: a constant of fastjson2's `PropertyNamingStrategy`, such
   * as `SnakeCase`. `generate` reads it from `@JSONType(naming)`. Default: the Java names.
   */
  readonly naming?: string;
  /**
   * The name under which the class is sent. `generate` reads it from `@JSONType(typeName)`, `@JsonTypeName`
   * and `@JsonSubTypes`. Default: the class's full name.
   */
  readonly typeName?: string;
  /** The annotations of each field, by the field's Java name. */
  readonly fields?: Readonly<Record<string, JavaFieldAnnotations>>;
}

/** A Java class, record or exception that a service sends or receives. */
export interface JavaObjectDeclaration {
  /** The Java type of each field, by the field's Java name. A type may use the names in `typeParams`. */
  readonly fields?: Readonly<Record<string, string>>;
  /**
   * The superclass, whose fields this class inherits. As in Java, a class that extends a list, a set or a map
   * is sent as that collection, without its own fields.
   */
  readonly extends?: string;
  /** The type parameters of a generic class, such as `['T']`. */
  readonly typeParams?: readonly string[];
  /**
   * Set it for a Java record. fastjson2 then sends a copy of a value that the record shares with another
   * object, because Java would read a reference there as `null`. Default: false.
   */
  readonly record?: boolean;
  /**
   * The field that an exception's `getMessage()` returns. Default: a field called `message`, if it has one.
   */
  readonly messageField?: string;
  /** What the class's JSON annotations change in fastjson2, such as field names and date formats. */
  readonly fastjson2?: JavaClassAnnotations;
}

/** A Java enum. In JavaScript, each constant is its name as text. */
export interface JavaEnumDeclaration {
  /**
   * The names of all constants. They must be in Java's order, because fastjson2 sends a constant's position.
   */
  readonly enum: readonly string[];
  /**
   * The interfaces that the enum implements. You can then send a constant's name where one of them is
   * declared.
   */
  readonly implements?: readonly string[];
}

/** A Java enum, class, record or exception that a service sends or receives. */
export type JavaClassDeclaration = JavaEnumDeclaration | JavaObjectDeclaration;

/**
 * A serialization of your own for Java values over Triple, for the option `serializations` of
 * `javaInterface`.
 */
export interface JavaSerialization {
  /** The serialization's name in Dubbo. It is sent with each message, and the Java side must know it. */
  readonly name: string;
  /**
   * Turns one argument or result into bytes. `type` is its declared class, as `Class.getName()` spells it.
   */
  encode(value: unknown, type: string): Uint8Array;
  /**
   * Turns bytes into one argument or result. `type` is its declared class, as `Class.getName()` spells it.
   */
  decode(bytes: Buffer, type: string): unknown;
}

/** Options of `javaInterface`: the classes that its methods use, and how values look in JavaScript. */
export interface JavaInterfaceOptions {
  /**
   * The classes, enums and exceptions that the methods use, by their full Java names. An object of a class
   * that is not declared is still sent and received, but it has no TypeScript type and is not checked.
   */
  readonly classes?: Readonly<Record<string, JavaClassDeclaration>>;
  /**
   * The JavaScript type of a received `long`. It also sets the inferred TypeScript types. Default: the option
   * `longs` of the server or client, or else `string`.
   */
  readonly longs?: ValueOptions['longs'];
  /**
   * The JavaScript type of a received Java map: a plain `object`, or a `map`. It also sets the inferred
   * TypeScript types. Default: the option `maps` of the server or client, or else `object`.
   */
  readonly maps?: ValueOptions['maps'];
  /**
   * Serializations to accept besides Hessian 2 and fastjson2. Calls over Triple use the first. Default: none.
   */
  readonly serializations?: readonly JavaSerialization[];
}
