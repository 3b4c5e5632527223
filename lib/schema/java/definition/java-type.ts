import { quote } from '../../../support/quote';
import type { ValueClass } from '../values/value-class';
import { VALUE_CLASSES } from '../values/value-classes';

export type JavaClassDeclaration =
  | { readonly enum: readonly string[] }
  | {
      readonly fields?: Readonly<Record<string, string>>;
      readonly extends?: string;
      /** For a generic class, such as `['T']`. */
      readonly typeParams?: readonly string[];
    };

export type ScalarKind =
  'boolean' | 'byte' | 'short' | 'int' | 'long' | 'float' | 'double' | 'char' | 'string' | 'bytes' | 'date';

/** `name` is the erased type as `Class.getName()` spells it. */
export type JavaType = { readonly name: string; readonly isPrimitive?: boolean } & (
  | { readonly kind: ScalarKind | 'any' | 'void' }
  | { readonly kind: 'value'; readonly valueClass: ValueClass }
  | { readonly kind: 'enum'; readonly constants: readonly string[] }
  | {
      readonly kind: 'list';
      readonly item: JavaType;
      readonly wireName?: string;
      readonly positions?: readonly JavaType[];
    }
  | { readonly kind: 'map'; readonly key: JavaType; readonly value: JavaType; readonly wireName?: string }
  | { readonly kind: 'object'; fields(): ReadonlyMap<string, JavaType> | undefined }
);

export type TypeOfKind<Kind> = Extract<JavaType, { kind: Kind }>;

export const ANY: JavaType = { kind: 'any', name: 'java.lang.Object' };
/** An `Object` whose real type the caller knows, so that a long in it follows the `longs` option. */
export const GENERIC_RESULT: JavaType = { ...ANY };
export const STRING: JavaType = { kind: 'string', name: 'java.lang.String' };

const PRIMITIVES = new Map(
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
const SCALARS = new Map(
  Object.entries({
    'java.lang.Boolean': 'boolean',
    'java.lang.Byte': 'byte',
    'java.lang.Short': 'short',
    'java.lang.Integer': 'int',
    'java.lang.Long': 'long',
    'java.lang.Float': 'float',
    'java.lang.Double': 'double',
    'java.lang.Character': 'char',
    'java.lang.String': 'string',
    'java.lang.CharSequence': 'string',
    'java.lang.Void': 'void',
    'java.lang.Object': 'any',
    'java.lang.Number': 'any',
    'java.io.Serializable': 'any',
    'java.util.Date': 'date',
  } as const),
);
const COLLECTION =
  /^java\.(lang\.Iterable|util\.(concurrent\.)?(\w*(List|Set|Queue|Deque)|Collection|Vector|Stack))$/;
const MAP = /^java\.util\.(concurrent\.)?(\w*Map|Hashtable|Properties)$/;
/** The class to send for an interface. Nothing stands for Hessian's untyped list or map. */
const IMPLEMENTATIONS = new Map(
  Object.entries({
    'java.lang.Iterable': undefined,
    'java.util.Collection': undefined,
    'java.util.List': undefined,
    'java.util.ArrayList': undefined,
    'java.util.Map': undefined,
    'java.util.HashMap': undefined,
    'java.util.Set': 'java.util.HashSet',
    'java.util.SortedSet': 'java.util.TreeSet',
    'java.util.NavigableSet': 'java.util.TreeSet',
    'java.util.Queue': 'java.util.LinkedList',
    'java.util.Deque': 'java.util.LinkedList',
    'java.util.SortedMap': 'java.util.TreeMap',
    'java.util.NavigableMap': 'java.util.TreeMap',
    'java.util.concurrent.ConcurrentMap': 'java.util.concurrent.ConcurrentHashMap',
  }),
);
const CLASS_NAME = /^[\p{L}_$][\p{L}\p{N}_$]*(\.[\p{L}_$][\p{L}\p{N}_$]*)*$/u;
const MAX_TYPE_LENGTH = 1000;
const MAX_CACHED_TYPES = 4096;

type Bindings = ReadonlyMap<string, JavaType>;

/** Resolves types written as in Java source, against the classes that one definition declares. */
export class JavaTypes {
  private readonly cache = new Map<string, JavaType>();

  constructor(private readonly classes: Readonly<Record<string, JavaClassDeclaration>> = {}) {}

  /** Also takes `Class.getName()`'s spelling of arrays. */
  of(text: string): JavaType {
    let type = this.cache.get(text);
    if (type) return type;
    if (typeof text !== 'string' || text.length > MAX_TYPE_LENGTH)
      throw new Error('A Java type is a string of at most 1000 characters');
    type = this.parse(sourceSpelling(text), new Map());
    if (this.cache.size < MAX_CACHED_TYPES) this.cache.set(text, type);
    return type;
  }

  /** The type of a class that the definition declares. A name from the wire finds nothing else. */
  declared(name: string): JavaType | undefined {
    return Object.hasOwn(this.classes, name) ? this.of(name) : undefined;
  }

  private parse(source: string, bindings: Bindings): JavaType {
    const text = source.trim().replace(/^\?\s*extends\s+/, '');
    if (text.startsWith('?')) return ANY;
    if (text.endsWith('[]')) return arrayOf(this.parse(text.slice(0, -2), bindings));
    const open = text.indexOf('<');
    const isGeneric = open >= 0 && text.endsWith('>');
    const written = isGeneric ? text.slice(0, open).trim() : text;
    if (!CLASS_NAME.test(written)) throw new Error(`Cannot read the Java type ${quote(source)}`);
    const args = isGeneric
      ? splitArguments(text.slice(open + 1, -1)).map((arg) => this.parse(arg, bindings))
      : [];
    return (
      bindings.get(written) ??
      this.named(SCALARS.has(`java.lang.${written}`) ? `java.lang.${written}` : written, args)
    );
  }

  private named(name: string, args: readonly JavaType[]): JavaType {
    if (PRIMITIVES.has(name))
      return { kind: name as ScalarKind | 'void', name, isPrimitive: name !== 'void' };
    const [scalar, valueClass] = [SCALARS.get(name), VALUE_CLASSES.get(name)];
    if (scalar) return { kind: scalar, name };
    if (valueClass) return { kind: 'value', name, valueClass };
    const [first = ANY, second = ANY] = args;
    const wireName = IMPLEMENTATIONS.has(name) ? IMPLEMENTATIONS.get(name) : name;
    if (COLLECTION.test(name)) return { kind: 'list', name, item: first, wireName };
    if (MAP.test(name)) return { kind: 'map', name, key: first, value: second, wireName };
    if (name === 'java.util.concurrent.CompletableFuture') return first;
    const declaration = Object.hasOwn(this.classes, name) ? this.classes[name] : undefined;
    if (declaration && 'enum' in declaration) return { kind: 'enum', name, constants: declaration.enum };
    // On first use, which ends the recursion of a class that holds itself.
    let fields: Map<string, JavaType> | undefined;
    return {
      kind: 'object',
      name,
      fields: () => declaration && (fields ??= this.fieldsOf(declaration, args)),
    };
  }

  private fieldsOf(
    declaration: Exclude<JavaClassDeclaration, { enum: unknown }>,
    args: readonly JavaType[],
  ): Map<string, JavaType> {
    const bindings = new Map((declaration.typeParams ?? []).map((name, index) => [name, args[index] ?? ANY]));
    const parent = declaration.extends === undefined ? undefined : this.parse(declaration.extends, bindings);
    const fields = new Map(parent?.kind === 'object' ? parent.fields() : []);
    for (const [name, text] of Object.entries(declaration.fields ?? {}))
      fields.set(name, this.parse(text, bindings));
    return fields;
  }
}

export function arrayOf(item: JavaType): JavaType {
  const name = `[${descriptorOf(item.name).replaceAll('/', '.')}`;
  if (name === '[B') return { kind: 'bytes', name };
  // Hessian carries a char[] as a string.
  if (name === '[C') return { kind: 'string', name };
  return { kind: 'list', name, item, wireName: `[${hessianNameOf(item)}` };
}

function hessianNameOf(type: JavaType): string {
  if (type.name.startsWith('['))
    return type.kind === 'list' ? type.wireName! : type.name === '[B' ? '[byte' : '[char';
  return /^java\.(?:lang\.(String|Object)|util\.(Date))$/.test(type.name)
    ? type.name.slice(10).toLowerCase()
    : type.name;
}

/** The JVM's descriptor for a class name: `I`, `Ljava/lang/String;`. */
export function descriptorOf(name: string): string {
  return PRIMITIVES.get(name) ?? (name.startsWith('[') ? name : `L${name};`).replaceAll('.', '/');
}

/** The class names in a run of JVM descriptors. */
export function namesInDescriptor(descriptor: string): string[] {
  return (descriptor.match(/\[*(?:L[^;]*;?|.)/gy) ?? []).map((one) => {
    const dotted = one.replaceAll('/', '.');
    if (one.startsWith('[')) return dotted;
    return one.startsWith('L')
      ? dotted.slice(1, -1)
      : ([...PRIMITIVES].find(([, letter]) => letter === one)?.[0] ?? one);
  });
}

function sourceSpelling(text: string): string {
  const [, brackets, element] = /^(\[+)([^[].*)$/.exec(text) ?? [];
  return brackets ? namesInDescriptor(element)[0] + '[]'.repeat(brackets.length) : text;
}

function splitArguments(text: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const character of text) {
    depth += character === '<' ? 1 : character === '>' ? -1 : 0;
    if (character === ',' && depth === 0) parts.push('');
    else parts[parts.length - 1] += character;
  }
  return parts;
}
