/**
 * Where a value is used: `input` is what you may send, `result` is what a caller gets, and `argument` is what
 * a handler gets.
 */
type Use = 'input' | 'result' | 'argument';

/** What type inference needs to know: the declared classes, the options `longs` and `maps`, and the use. */
export interface Scope {
  classes: object;
  long: unknown;
  maps: 'object' | 'map';
  use: Use;
}

/** A type name without leading spaces and without `? extends`. */
type Trim<Text> = Text extends ` ${infer Rest}`
  ? Trim<Rest>
  : Text extends `? extends ${infer Rest}`
    ? Trim<Rest>
    : Text;
/** `Input` for a value that you send, and `Output` for a value that you receive. */
type ByUse<S extends Scope, Input, Output> = S['use'] extends 'input' ? Input : Output;
/** The name of a `java.lang` class, with or without its package. */
type Boxed<Name extends string> = Name | `java.lang.${Name}`;
/** The Java types that are a `number`. */
type NumberName =
  'byte' | 'short' | 'int' | 'float' | 'double' | Boxed<'Byte' | 'Short' | 'Integer' | 'Float' | 'Double'>;
/** The Java types that are a `string`. */
type TextName =
  | 'char'
  | 'char[]'
  | Boxed<'String' | 'Character' | 'CharSequence'>
  | 'java.util.UUID'
  | 'java.util.concurrent.TimeUnit'
  | 'java.lang.Thread$State';
/** The Java collections that are an array. */
type ListName =
  | `java.util.${string}${'List' | 'Set' | 'Queue' | 'Deque'}`
  | `java.util.${'List' | 'Set' | 'Queue' | 'Deque' | 'Collection' | 'Vector' | 'Stack'}`
  | `java.util.${string}Collection`
  | `com.google.common.collect.Immutable${'List' | 'Set' | 'Collection'}`
  | `com.alibaba.fastjson${'' | '2'}.JSONArray`
  | 'java.lang.Iterable';
/** The Java maps. */
type MapName =
  | `java.util.${string}Map`
  | `java.util.${'Map' | 'Hashtable' | 'Properties'}`
  | 'com.google.common.collect.ImmutableMap'
  | `com.alibaba.fastjson${'' | '2'}.JSONObject`;
/** The Java types that cannot be null. */
type PrimitiveName = 'boolean' | 'byte' | 'short' | 'int' | 'long' | 'float' | 'double' | 'char';

/** Splits type arguments at the commas that are outside angle brackets. */
type Split<Text extends string, Head extends string = ''> = Text extends `${infer First},${infer Rest}`
  ? IsBalanced<`${Head}${First}`> extends true
    ? [`${Head}${First}`, ...Split<Rest>]
    : Split<Rest, `${Head}${First},`>
  : [`${Head}${Text}`];
/** Whether every `<` in the text has its `>`. */
type IsBalanced<Text extends string> = Text extends `${infer Before}<${infer Inner}>${infer After}`
  ? IsBalanced<`${Before}${Inner}${After}`>
  : Text extends `${string}<${string}`
    ? false
    : true;

/**
 * The TypeScript type for a Java type name. You may send `null` for any reference type. You may also receive
 * `null`, but the type does not say so, just as Java's types do not.
 */
export type JavaValue<Text, S extends Scope, Bound = object> =
  Bare<Trim<Text>, S, Bound> | (Text extends PrimitiveName ? never : ByUse<S, null, never>);

/** The TypeScript type for a Java type name, without `null`. `Bound` has the types of the type parameters. */
type Bare<Text, S extends Scope, Bound> = Text extends keyof Bound
  ? Bound[Text]
  : Text extends 'boolean' | Boxed<'Boolean'>
    ? boolean
    : Text extends NumberName
      ? number
      : Text extends 'long' | Boxed<'Long'>
        ? ByUse<S, string | bigint | number, S['long']>
        : Text extends TextName
          ? string
          : Text extends 'void' | Boxed<'Void'>
            ? void
            : Text extends 'byte[]'
              ? ByUse<S, Uint8Array | string, Buffer>
              : Text extends `${infer Item}[]`
                ? List<JavaValue<Item, S, Bound>, S>
                : Text extends `${infer Name}<${infer Args}>`
                  ? Named<Name, Arguments<Split<Args>, S, Bound>, S>
                  : Named<Text, [], S>;

/** The TypeScript types for the type arguments of a generic class. */
type Arguments<Texts, S extends Scope, Bound> = { [Index in keyof Texts]: JavaValue<Texts[Index], S, Bound> };
/** One type argument, or `unknown` if it is not given. */
type At<Args, Index> = Index extends keyof Args ? Args[Index] : unknown;
/** A Java collection. It is received as an array, and may be sent as an array or a `Set`. */
type List<Item, S extends Scope> = ByUse<S, readonly Item[] | ReadonlySet<Item>, Item[]>;
/** A Java map. It is a plain object or a `Map`, depending on its keys and on the option `maps`. */
type Dictionary<Key, Value, S extends Scope> = ByUse<
  S,
  { readonly [key: string]: Value } | ReadonlyMap<Key, Value>,
  S['maps'] extends 'map'
    ? Map<Key, Value>
    : unknown extends Key
      ? { [key: string]: Value } | Map<unknown, Value>
      : Key extends object
        ? Map<Key, Value>
        : { [key: string]: Value }
>;

/** The TypeScript type for a class name: a declared class, a JDK class, or else any object. */
type Named<Name, Args, S extends Scope> = Name extends keyof S['classes']
  ? Declared<S['classes'][Name], Args, S>
  : Name extends ListName
    ? List<At<Args, '0'>, S>
    : Name extends MapName
      ? Dictionary<At<Args, '0'>, At<Args, '1'>, S>
      : Name extends `java.util.Optional${infer Kind}`
        ? (Kind extends '' ? At<Args, '0'> : Bare<Lowercase<Kind>, S, object>) | null
        : Name extends 'java.util.Date' | `java.sql.${string}`
          ? ByUse<S, Date | string | number, Date>
          : Name extends `java.time.${string}` | `java.math.${string}`
            ? ByUse<S, string | (Name extends `java.math.${string}` ? number | bigint : Date), string>
            : Name extends 'java.util.concurrent.CompletableFuture'
              ? At<Args, '0'>
              : Name extends Boxed<'Object' | 'Number'> | 'java.io.Serializable' | `?${string}`
                ? unknown
                : { input: object | string; result: Record<string, unknown>; argument: object }[S['use']];

/** The TypeScript type for an enum or a class that the option `classes` declares. */
type Declared<Class, Args, S extends Scope> = Class extends { enum: readonly (infer Constant)[] }
  ? Constant
  : Fields<Class, Class extends { typeParams: infer Names } ? Bind<Names, Args> : object, S>;
/** Maps the type parameters of a generic class to its type arguments. */
type Bind<Names, Args> = {
  [Index in Extract<keyof Names, `${number}`> as Names[Index] & string]: At<Args, Index>;
};

/** Whether a class extends a list, a set or a map. Such a class is sent as that collection. */
type IsCollection<Class, S extends Scope> = Class extends { extends: `${infer Parent}` }
  ? (Parent extends `${infer Name}<${string}` ? Name : Parent) extends infer Name
    ? Name extends ListName | MapName
      ? true
      : Name extends keyof S['classes']
        ? IsCollection<S['classes'][Name], S>
        : false
    : never
  : false;

/** The TypeScript type for the superclass of a declared class. */
type Parent<Class, Bound, S extends Scope> = Class extends { extends: infer Text }
  ? Bare<Text, S, Bound>
  : unknown;

/** The fields of a declared class, with those that it inherits. `$class` names the real class of a value. */
type Fields<Class, Bound, S extends Scope> =
  IsCollection<Class, S> extends true
    ? Parent<Class, Bound, S>
    : Parent<Class, Bound, S> &
        (Class extends { fields: infer Types }
          ? ByUse<
              S,
              { -readonly [Name in keyof Types]?: JavaValue<Types[Name], S, Bound> },
              { -readonly [Name in keyof Types]: JavaValue<Types[Name], S, Bound> }
            >
          : unknown) & { $class?: string };
