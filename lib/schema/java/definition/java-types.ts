import { groupBy } from '../../../support/group-by';
import { quote } from '../../../support/quote';
import { VALUE_CLASS_NAMES, VALUE_CLASSES } from '../values/value-classes';
import type { JavaClassDeclaration, JavaObjectDeclaration } from './declarations';
import {
  ANY,
  arrayOf,
  type JavaType,
  javaType,
  lineageOf,
  objectType,
  PRIMITIVES,
  type ScalarKind,
  sourceSpelling,
  type TypeOfKind,
} from './java-type';
import { HANDLED_CLASSES, type HolderDeclaration, JDK_CLASSES, OPTIONALS } from './jdk-classes';
import { collectionKind, implementationOf } from './jdk-collections';
import { boundTo } from './type-arguments';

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
    'java.lang.Comparable': 'any',
    'java.util.Date': 'date',
  } as const),
);
/**
 * Gives one shared string for each primitive kind. The codecs compare kinds often, and that is fastest for
 * identical string objects.
 */
const PRIMITIVE_KINDS = new Map([...PRIMITIVES.keys()].map((name) => [name, name as ScalarKind | 'void']));
const CLASS_NAME = /^[\p{L}_$][\p{L}\p{N}_$]*(\.[\p{L}_$][\p{L}\p{N}_$]*)*$/u;
const MAX_TYPE_LENGTH = 1000;
const MAX_CACHED_TYPES = 16_384;
const MAX_ANCESTORS = 100;

type Bindings = ReadonlyMap<string, JavaType>;

/** Resolves types written as in Java source, against the classes that one definition declares. */
export class JavaTypes {
  private readonly byText = new Map<string, JavaType>();
  /**
   * One type object for each class and its type arguments, so that its codec is compiled once and a class can
   * refer to itself.
   */
  private readonly byParts = new Map<string, JavaType>();
  private readonly numbers = new WeakMap<JavaType, number>();
  private numbered = 0;
  /** Placeholders for a class's type parameters, which `specialised` matches against the declared type. */
  private readonly variables: JavaType[] = [];
  private typeNames?: Map<string | undefined, string[]>;
  /** Pairs of an interface and an enum, by the interface. */
  private implementers?: Map<string, string[][]>;

  constructor(private readonly classes: Readonly<Record<string, JavaClassDeclaration>> = {}) {}

  /** Resolves a type written as in Java source. Arrays may also be spelled as `Class.getName()` does, such as `[I`. */
  of(text: string): JavaType {
    let type = this.byText.get(text);
    if (type) return type;
    if (typeof text !== 'string' || text.length > MAX_TYPE_LENGTH)
      throw new Error('A Java type is a string of at most 1000 characters');
    type = this.parse(sourceSpelling(text), new Map());
    if (this.byText.size < MAX_CACHED_TYPES) this.byText.set(text, type);
    return type;
  }

  /** The type of a class that the definition declares. */
  declared(name: string): JavaType | undefined {
    return Object.hasOwn(this.classes, name) ? this.of(name) : undefined;
  }

  /** Resolves a class name from the wire. Returns undefined unless it is declared or is a JDK class that we support. */
  known(wireName: string): JavaType | undefined {
    const name = VALUE_CLASS_NAMES.get(wireName) ?? HANDLED_CLASSES.get(wireName) ?? wireName;
    return VALUE_CLASSES.has(name) || JDK_CLASSES.has(name) ? this.of(name) : this.declared(name);
  }

  /**
   * Finds the class with this `typeName` annotation. Prefers `declared` and its subclasses; otherwise the
   * name must be unique.
   */
  byTypeName(typeName: string, declared: JavaType): JavaType | undefined {
    this.typeNames ??= groupBy(
      Object.keys(this.classes),
      (name) => (this.classes[name] as JavaObjectDeclaration).fastjson2?.typeName,
    );
    const candidates = this.typeNames.get(typeName)?.map((name) => this.of(name)) ?? [];
    const below = candidates.find((type) => lineageOf(type).some(({ name }) => name === declared.name));
    return below ?? (candidates.length === 1 ? candidates[0] : undefined);
  }

  /** The declared enums that implement an interface. */
  enumsBehind(interfaceName: string): readonly TypeOfKind<'enum'>[] {
    if (!this.implementers) {
      const pairs = Object.entries(this.classes).flatMap(([name, declaration]) =>
        'enum' in declaration ? (declaration.implements ?? []).map((each) => [each, name]) : [],
      );
      this.implementers = groupBy(pairs, ([each]) => each);
    }
    return this.implementers.get(interfaceName)?.map(([, name]) => this.of(name) as TypeOfKind<'enum'>) ?? [];
  }

  /**
   * Infers a generic subclass's type arguments from the declared type. For example, `Sub` becomes `Sub<Long>`
   * where `Base<Long>` is declared.
   */
  specialised(actual: JavaType, declared: JavaType): JavaType {
    if (actual.kind !== 'object' || declared.kind !== 'object' || !actual.args || !declared.args)
      return actual;
    const variables = actual.args.map((_arg, index) => (this.variables[index] ??= javaType(ANY)));
    const inherited = lineageOf(this.named(actual.name, variables)).find(
      ({ name }) => name === declared.name,
    );
    const args = variables.map((variable) => (inherited && boundTo(variable, inherited, declared)) ?? ANY);
    return this.named(actual.name, args);
  }

  private parse(source: string, bindings: Bindings): JavaType {
    const text = source.trim().replace(/^\?\s*extends\s+/, '');
    if (text.startsWith('?')) return ANY;
    if (text.endsWith('[]')) {
      const item = this.parse(text.slice(0, -2), bindings);
      return this.shared('[]', [item], () => arrayOf(item));
    }
    const [written, argTexts] = splitType(text);
    if (!CLASS_NAME.test(written)) throw new Error(`Cannot read the Java type ${quote(source)}`);
    const args = argTexts.map((arg) => this.parse(arg, bindings));
    const name = SCALARS.has(`java.lang.${written}`) ? `java.lang.${written}` : written;
    return bindings.get(written) ?? this.named(HANDLED_CLASSES.get(name) ?? name, args);
  }

  private named(name: string, args: readonly JavaType[]): JavaType {
    if (name === 'java.util.concurrent.CompletableFuture') return args[0] ?? ANY;
    const builtIn = this.builtIn(name, args);
    if (builtIn) return this.shared(name, args, () => builtIn);
    const declaration = this.declarationOf(name);
    if (!declaration) return this.shared(name, args, () => objectType(name));
    if ('enum' in declaration)
      return this.shared(name, [], () => javaType({ kind: 'enum', name, constants: declaration.enum }));
    const bindings = new Map((declaration.typeParams ?? []).map((each, index) => [each, args[index] ?? ANY]));
    const ancestors = this.ancestorsOf(name);
    const base = ancestors.find(collectionKind);
    if (!base)
      return this.shared(name, args, () => this.declaredClass(name, declaration, bindings, ancestors));
    // Cache the type before parsing its parent, because a collection's items may be of this same class.
    const blank = (): JavaType => javaType({ ...this.builtIn(base, [])!, name, wireName: name, base });
    return this.shared(name, args, blank, (type) =>
      Object.assign(type, this.parse(declaration.extends!, bindings), {
        name,
        wireName: name,
        base,
        prepared: [],
      }),
    );
  }

  private builtIn(name: string, [first = ANY, second = ANY]: readonly JavaType[]): JavaType | undefined {
    const [primitive, scalar] = [PRIMITIVE_KINDS.get(name), SCALARS.get(name)];
    if (primitive) return javaType({ kind: primitive, name, isPrimitive: name !== 'void' });
    if (scalar) return javaType({ kind: scalar, name });
    const valueClass = VALUE_CLASSES.get(name);
    if (valueClass) return javaType({ kind: 'value', name, valueClass });
    if (OPTIONALS.has(name)) {
      const item = OPTIONALS.get(name);
      return javaType({ kind: 'optional', name, item: item ? this.of(item) : first });
    }
    const [kind, wireName] = [collectionKind(name), implementationOf(name)];
    if (kind === 'list') return javaType({ kind, name, item: first, wireName });
    return kind && javaType({ kind, name, key: first, value: second, wireName });
  }

  private declaredClass(
    name: string,
    declaration: HolderDeclaration,
    bindings: Bindings,
    ancestors: readonly string[],
  ): JavaType {
    const { soleField, wireName } = JDK_CLASSES.has(name) ? declaration : ({} as HolderDeclaration);
    const [messageField] = [name, ...ancestors].flatMap(
      (each) => (this.declarationOf(each) as JavaObjectDeclaration | undefined)?.messageField ?? [],
    );
    // Resolve the fields lazily, or a class that refers to itself would recurse for ever.
    let known: Map<string, JavaType> | undefined;
    const parent = (): JavaType | undefined =>
      declaration.extends === undefined ? undefined : this.parse(declaration.extends, bindings);
    const fields = (): Map<string, JavaType> => (known ??= this.fieldsOf(declaration, parent(), bindings));
    return javaType({
      kind: 'object',
      name,
      fields,
      parent,
      args: bindings.size > 0 ? [...bindings.values()] : undefined,
      erasure: () => this.of(name),
      annotations: declaration.fastjson2,
      soleField,
      wireName,
      messageField,
      isJavaRecord: declaration.record === true,
    });
  }

  private fieldsOf(
    declaration: JavaObjectDeclaration,
    parent: JavaType | undefined,
    bindings: Bindings,
  ): Map<string, JavaType> {
    const fields = new Map(parent?.kind === 'object' ? parent.fields() : []);
    for (const [name, text] of Object.entries(declaration.fields ?? {}))
      fields.set(name, this.parse(text, bindings));
    return fields;
  }

  private declarationOf(name: string): JavaClassDeclaration | undefined {
    return JDK_CLASSES.get(name) ?? (Object.hasOwn(this.classes, name) ? this.classes[name] : undefined);
  }

  /** Lists the names of the superclasses, nearest first. */
  private ancestorsOf(name: string): string[] {
    const names: string[] = [];
    for (let each = this.declarationOf(name); each && 'extends' in each && each.extends !== undefined;) {
      if (names.push(splitType(each.extends.trim())[0]) > MAX_ANCESTORS)
        throw new Error(`${name} extends itself`);
      each = this.declarationOf(names.at(-1)!);
    }
    return names;
  }

  private shared(
    name: string,
    args: readonly JavaType[],
    create: () => JavaType,
    complete?: (type: JavaType) => void,
  ): JavaType {
    const key = [name, ...args.map((arg) => this.numberOf(arg))].join();
    let type = this.byParts.get(key);
    if (type) return type;
    this.byParts.set(key, (type = create()));
    complete?.(type);
    if (this.byParts.size > MAX_CACHED_TYPES) this.byParts.delete(key);
    return type;
  }

  private numberOf(type: JavaType): number {
    if (!this.numbers.has(type)) this.numbers.set(type, this.numbered++);
    return this.numbers.get(type)!;
  }
}

/** A class name, and the texts of its type arguments. */
export function splitType(text: string): [string, string[]] {
  const open = text.indexOf('<');
  if (open < 0 || !text.endsWith('>')) return [text, []];
  return [text.slice(0, open).trim(), splitTypeList(text.slice(open + 1, -1))];
}

/** Splits at the commas that are outside angle brackets. */
export function splitTypeList(list: string): string[] {
  const texts = [''];
  let depth = 0;
  for (const character of list) {
    if (character === '<') depth++;
    else if (character === '>') depth--;
    if (character === ',' && depth === 0) texts.push('');
    else texts[texts.length - 1] += character;
  }
  return texts;
}
