import type { JavaType } from '../../../schema/java/definition/java-type';
import { JavaTypes, splitType } from '../../../schema/java/definition/java-types';
import { isSqlDate } from '../../../schema/java/definition/jdk-classes';
import { isNumber, isTextKey } from '../../../schema/java/values/java-scalars';
import type { ValueOptions } from '../../../schema/value-options';
import type { DeclaredClasses } from './declare-classes';

export interface TypeOptions {
  readonly longs: NonNullable<ValueOptions['longs']>;
  /** Whether a reference that is received is typed as possibly null. */
  readonly nullable: boolean;
}

/** Where a type is written. */
export interface Position {
  /** `input` is what may be sent, `result` what a caller gets and `argument` what a handler gets. */
  readonly use: 'input' | 'result' | 'argument';
  readonly typeParams?: readonly string[];
  /**
   * True inside a type alias. Helper aliases are avoided there, because TypeScript allows recursion only
   * through an array or an object.
   */
  readonly isAlias?: boolean;
}

/** Short names for what most modules need many times. */
export const HELPERS = {
  LongInput: 'type LongInput = string | bigint | number;',
  DateInput: 'type DateInput = Date | string | number;',
  ListInput: 'type ListInput<T> = ReadonlyArray<T | null> | ReadonlySet<T | null>;',
  MapInput: 'type MapInput<K, V> = { readonly [key: string]: V | null } | ReadonlyMap<K | null, V | null>;',
  MapOf:
    'type MapOf<K, V> = unknown extends K ? { [key: string]: V } | Map<unknown, V> : K extends object ? Map<K, V> : { [key: string]: V };',
};
type Helper = keyof typeof HELPERS;

const BUILT_IN = new JavaTypes();

/** Writes the TypeScript for Java types. */
export class TypeReferences {
  readonly usedHelpers = new Set<Helper>();

  constructor(
    private readonly declared: DeclaredClasses,
    private readonly nameOf: (className: string, isInput: boolean) => string | undefined,
    private readonly options: TypeOptions,
  ) {}

  /** Writes a type, and adds `| null` if the value may be null in this position. */
  of(text: string, position: Position): string {
    const bare = this.bare(text, position);
    const mayBeNull =
      (position.use === 'input' || this.options.nullable) && !BUILT_IN.of(splitType(text)[0]).isPrimitive;
    return mayBeNull && !/^(unknown|void)$|\| null$/.test(bare) ? `${bare} | null` : bare;
  }

  bare(text: string, position: Position): string {
    const isInput = position.use === 'input';
    if (text.endsWith('[]') && !/^(byte|char)\[\]$/.test(text)) return this.list(text.slice(0, -2), position);
    const [name, given] = splitType(text);
    const args = given.map((arg) => arg.trim());
    const [first = 'Object', second = 'Object'] = args;
    if (position.typeParams?.includes(name)) return name;
    const own = this.nameOf(name, isInput);
    if (own !== undefined) {
      const declaration = this.declared.classes.get(name);
      const count = declaration && 'typeParams' in declaration ? declaration.typeParams!.length : 0;
      const shown = args.slice(0, count).map((arg) => this.bare(arg, position));
      return shown.length > 0 ? `${own}<${shown.join(', ')}>` : own;
    }
    if (name === 'java.util.concurrent.CompletableFuture') return this.bare(first, position);
    const type = BUILT_IN.of(name);
    if (type.kind === 'list') return this.list(first, position);
    if (type.kind === 'map') return this.map(first, second, position);
    if (type.kind === 'optional') return `${this.bare(args[0] ?? type.item.name, position)} | null`;
    if (type.kind === 'object' && !isInput)
      return position.use === 'result' ? 'Record<string, unknown>' : 'object';
    return isInput ? this.input(type) : this.received(type);
  }

  private list(item: string, position: Position): string {
    if (position.use !== 'input') return arrayOf(this.of(item, position));
    const isPlain = !position.isAlias && !BUILT_IN.of(splitType(item)[0]).isPrimitive;
    if (isPlain) return `${this.helper('ListInput')}<${this.bare(item, position)}>`;
    return `ReadonlyArray<${this.of(item, position)}> | ReadonlySet<${this.of(item, position)}>`;
  }

  private map(key: string, value: string, position: Position): string {
    if (position.use === 'input' && !position.isAlias)
      return `${this.helper('MapInput')}<${this.bare(key, position)}, ${this.bare(value, position)}>`;
    const member = this.of(value, position);
    const asMap = (): string => `Map<${this.bare(key, position)}, ${member}>`;
    if (position.use === 'input') return `{ readonly [key: string]: ${member} } | Readonly${asMap()}`;
    if (position.typeParams?.includes(key)) return `${this.helper('MapOf')}<${key}, ${member}>`;
    const keyType = BUILT_IN.of(splitType(key)[0]);
    const asObject = `{ [key: string]: ${member} }`;
    if (keyType.kind === 'any') return `${asObject} | ${asMap()}`;
    return isTextKey(keyType) || 'enum' in (this.declared.classes.get(key) ?? {}) ? asObject : asMap();
  }

  private received(type: JavaType): string {
    if (type.kind === 'long') return this.options.longs;
    if (type.kind === 'boolean' || type.kind === 'void') return type.kind;
    if (type.kind === 'any') return 'unknown';
    if (type.kind === 'bytes') return 'Buffer';
    if (type.kind === 'date' || isSqlDate(type.name)) return 'Date';
    return isNumber(type) ? 'number' : 'string';
  }

  private input(type: JavaType): string {
    if (type.kind === 'long') return this.helper('LongInput');
    if (type.kind === 'bytes') return 'Uint8Array | string';
    if (type.kind === 'date' || isSqlDate(type.name)) return this.helper('DateInput');
    if (type.kind === 'object')
      return type.name.includes('.atomic.') ? 'object | string | number' : 'object | string';
    if (type.kind === 'value' && type.name.startsWith('java.math.')) return 'string | number | bigint';
    return type.kind === 'value' && type.name.startsWith('java.time.')
      ? 'string | Date'
      : this.received(type);
  }

  private helper(name: Helper): string {
    this.usedHelpers.add(name);
    return name;
  }
}

const arrayOf = (item: string): string =>
  /^[\w$]+(<[^|]*>)?(\[\])*$/.test(item) ? `${item}[]` : `Array<${item}>`;
