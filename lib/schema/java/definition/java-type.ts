import type { ValueClass } from '../values/value-class';
import type { JavaClassAnnotations } from './declarations';

export type ScalarKind =
  'boolean' | 'byte' | 'short' | 'int' | 'long' | 'float' | 'double' | 'char' | 'string' | 'bytes' | 'date';

interface CollectionParts {
  /** The class name on the wire. Undefined for `ArrayList` and `HashMap`, which are sent without a name. */
  readonly wireName?: string;
  /** For a declared subclass: the JDK's class or interface that it descends from. */
  readonly base?: string;
}

interface CommonParts {
  /** The erased type, as `Class.getName()` spells it. */
  readonly name: string;
  readonly isPrimitive?: boolean;
  /** True if a value may be of any class: the type is `Object`, an interface or a class that is not declared. */
  readonly isOpen?: boolean;
  /** For a date or a time: the format that its field has in fastjson2. */
  readonly format?: string;
}

type TypeParts = CommonParts &
  (
    | { readonly kind: ScalarKind | 'any' | 'void' }
    | { readonly kind: 'value'; readonly valueClass: ValueClass }
    | { readonly kind: 'enum'; readonly constants: readonly string[] }
    | { readonly kind: 'optional'; readonly item: JavaType }
    | (CollectionParts & {
        readonly kind: 'list';
        readonly item: JavaType;
        readonly positions?: readonly JavaType[];
        /** True if the list's class name is not sent, because the field's declared type already gives it. */
        readonly isImplied?: boolean;
      })
    | (CollectionParts & { readonly kind: 'map'; readonly key: JavaType; readonly value: JavaType })
    | {
        readonly kind: 'object';
        /** Returns undefined for a class that is not declared. */
        fields(): ReadonlyMap<string, JavaType> | undefined;
        /** Its superclass, with that one's type arguments. */
        readonly parent?: () => JavaType | undefined;
        /** For a generic class: its type arguments, and the class without them. */
        readonly args?: readonly JavaType[];
        readonly erasure?: () => JavaType;
        /** The class's own annotations, without inherited ones. */
        readonly annotations?: JavaClassAnnotations;
        /** The class that Hessian sends in its place. */
        readonly wireName?: string;
        /** For a class of the JDK that only holds one value: the field that has it. */
        readonly soleField?: string;
        readonly messageField?: string;
        readonly isJavaRecord?: boolean;
        /** True if the type was created for a single value, so compiling a codec for it would not pay off. */
        readonly isAdHoc?: boolean;
      }
  );

/** A resolved Java type. `prepared` caches what the codecs derive from it; see `oncePerType`. */
export type JavaType = TypeParts & { readonly prepared: unknown[] };

export type TypeOfKind<Kind> = Extract<JavaType, { kind: Kind }>;

/** Gives every type the same shape, which keeps the codecs' property reads fast. */
export function javaType<Parts extends TypeParts>(parts: Parts): Parts & { prepared: unknown[] } {
  const blank = {
    kind: parts.kind,
    name: parts.name,
    isPrimitive: false,
    isOpen: parts.kind === 'any',
    format: undefined,
    valueClass: undefined,
    constants: undefined,
    item: undefined,
    positions: undefined,
    isImplied: false,
    key: undefined,
    value: undefined,
    wireName: undefined,
    base: undefined,
    fields: undefined,
    parent: undefined,
    args: undefined,
    erasure: undefined,
    annotations: undefined,
    soleField: undefined,
    messageField: undefined,
    isJavaRecord: false,
    isAdHoc: false,
  };
  return Object.assign(blank, parts, { prepared: [] });
}

let preparations = 0;

/** Memoises `prepare` on each type. A `WeakMap` would be slower, and this lookup runs for every value. */
export function oncePerType<Type extends JavaType, Result>(
  prepare: (type: Type) => Result,
): (type: Type) => Result {
  const slot = preparations++;
  return (type) => (type.prepared[slot] ??= prepare(type)) as Result;
}

export const ANY: JavaType = javaType({ kind: 'any', name: 'java.lang.Object' });
/** An `Object` whose real type the caller knows, so that a long in it follows the `longs` option. */
export const GENERIC_RESULT: JavaType = javaType(ANY);
export const STRING: JavaType = javaType({ kind: 'string', name: 'java.lang.String' });
/** Both serializations carry a `char[]` as text. */
export const CHARS: JavaType = javaType({ kind: 'string', name: '[C' });

export const PRIMITIVES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    boolean: 'Z',
    byte: 'B',
    short: 'S',
    int: 'I',
    long: 'J',
    float: 'F',
    double: 'D',
    char: 'C',
    void: 'V',
  }),
);

export function arrayOf(item: JavaType): JavaType {
  const name = `[${descriptorOf(item.name).replaceAll('/', '.')}`;
  if (name === '[B') return javaType({ kind: 'bytes', name });
  return name === '[C' ? CHARS : javaType({ kind: 'list', name, item, wireName: name });
}

export function objectType(
  name: string,
  fields?: ReadonlyMap<string, JavaType>,
  parent?: JavaType,
): TypeOfKind<'object'> {
  return javaType({
    kind: 'object',
    name,
    fields: () => fields,
    parent: () => parent,
    isAdHoc: true,
    isOpen: !fields,
  });
}

/** A field's type as Java knows it at run time, where a type variable is an `Object`. */
export function erasedField(type: TypeOfKind<'object'>, name: string): JavaType {
  const erasures = lineageOf(type).map((each) => (each.erasure?.() ?? each) as TypeOfKind<'object'>);
  const owner = erasures.findLast((each) => each.fields()?.has(name))!;
  return owner.fields()!.get(name)!;
}

/** Unwraps `Optional<T>` to `T`. Returns any other type unchanged. */
export const heldBy = (type: JavaType): JavaType => (type.kind === 'optional' ? type.item : type);

/** Lists a class and its superclasses, nearest first. */
export function lineageOf(type: JavaType | undefined): TypeOfKind<'object'>[] {
  return type?.kind === 'object' ? [type, ...lineageOf(type.parent?.())] : [];
}

export const isArrayName = (name: string): boolean => name.charCodeAt(0) === 0x5b;

/**
 * The JVM's descriptor for a class name: `I`, `Ljava/lang/String;`.
 * https://docs.oracle.com/javase/specs/jvms/se17/html/jvms-4.html#jvms-4.3.2
 */
export function descriptorOf(name: string): string {
  return PRIMITIVES.get(name) ?? (isArrayName(name) ? name : `L${name};`).replaceAll('.', '/');
}

/** The class names in a run of JVM descriptors. */
export function namesInDescriptor(descriptor: string): string[] {
  return (descriptor.match(/\[*(?:L[^;]*;?|.)/gy) ?? []).map((one) => {
    const dotted = one.replaceAll('/', '.');
    if (isArrayName(one)) return dotted;
    if (one.startsWith('L')) return dotted.slice(1, -1);
    return [...PRIMITIVES].find(([, letter]) => letter === one)?.[0] ?? one;
  });
}

/** `int[]` for `[I`. Any other name stays as it is. */
export function sourceSpelling(name: string): string {
  const [, brackets, element] = /^(\[+)([^[].*)$/.exec(name) ?? [];
  return brackets ? namesInDescriptor(element)[0] + '[]'.repeat(brackets.length) : name;
}
