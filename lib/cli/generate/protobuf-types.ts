import { posix } from 'node:path';
import { Enum, type Field, MapField, Type } from 'protobufjs';
import {
  isClosed,
  isLongType,
  isOptional,
  isWrapper,
  keyOf,
  wellKnownName,
} from '../../schema/protobuf/fields';
import type { ValueOptions } from '../../schema/value-options';
import { groupBy } from '../../support/group-by';
import { docComment, type Identifiers, propertyName, reexport } from './source-text';

const PLAIN_TYPES = new Map(
  Object.entries({
    Value: 'unknown',
    NullValue: 'null',
    Struct: '{ [key: string]: unknown }',
    ListValue: 'unknown[]',
  }),
);
const EXTRA_INPUTS = new Map(
  Object.entries({ Timestamp: ' | Date | string', Duration: ' | string', FieldMask: ' | string' }),
);

/** For each message and enum, the one module that declares it. */
export type Homes = Map<Type | Enum, ProtobufTypes>;

/**
 * Writes one module's TypeScript types: `Name` as a message is decoded, and `NameInput` as it may be given. The module
 * exports every type that it leads to, but declares only those that have no other home. Only types are imported,
 * so that modules do not need each other at run time.
 */
export class ProtobufTypes {
  private readonly names = new Map<Type | Enum, string>();

  constructor(
    /** The module's path, without an extension. */
    private readonly path: string,
    private readonly identifiers: Identifiers,
    private readonly homes: Homes,
    private readonly options: ValueOptions,
  ) {}

  /** Declares the types of the module's own file, which get their names before any that it imports. */
  adopt(types: readonly (Type | Enum)[]): void {
    for (const type of types) this.reference(type, false);
    for (const type of this.names.keys()) this.homes.set(type, this);
  }

  /** Returns the TypeScript for a message or an enum, and adds the type to the module's exports. */
  reference(type: Type | Enum, isInput: boolean): string {
    const wellKnown = wellKnownName(type) ?? '';
    if (PLAIN_TYPES.has(wellKnown)) return PLAIN_TYPES.get(wellKnown)!;
    if (type instanceof Type && isWrapper(type)) return this.single(type.fields.value, isInput);
    if (!this.names.has(type))
      this.names.set(type, this.identifiers.claim([nestedName(type), type.fullName.slice(1)], ['Input']));
    if (isInput) return `${this.names.get(type)}Input${EXTRA_INPUTS.get(wellKnown) ?? ''}`;
    return wellKnown === 'Timestamp' && this.options.timestamps === 'date' ? 'Date' : this.names.get(type)!;
  }

  declarations(): string[] {
    const declared: string[] = [];
    const borrowed: (Type | Enum)[] = [];
    // The map grows as fields refer to further types.
    for (const [type, name] of this.names) {
      if (type instanceof Type) for (const field of type.fieldsArray) this.single(field, false);
      if (!this.homes.has(type)) this.homes.set(type, this);
      if (type instanceof Enum) declared.push(this.enumeration(type, name));
      else if (this.homes.get(type) === this)
        declared.push(docComment(type.comment) + this.message(type, name));
      else borrowed.push(type);
    }
    const byHome = groupBy(borrowed, (type) => this.homes.get(type)!);
    return [...Array.from(byHome, ([home, types]) => this.reexport(home, types)), ...declared];
  }

  private reexport(home: ProtobufTypes, types: readonly (Type | Enum)[]): string {
    const pairs = types.flatMap((type) =>
      ['', 'Input'].map((suffix) => [home.names.get(type) + suffix, this.names.get(type) + suffix]),
    );
    return reexport(pairs, this.specifierOf(home));
  }

  /** The import path of another module. It ends in `.js`, which works under every `moduleResolution` of TypeScript. */
  private specifierOf({ path }: ProtobufTypes): string {
    const relative = posix.relative(posix.dirname(`/${this.path}`), `/${path}.js`);
    return JSON.stringify(relative.startsWith('../') ? relative : `./${relative}`);
  }

  private message({ fieldsArray }: Type, name: string): string {
    const decoded = fieldsArray.map((field) => this.decodedMember(field)).join('');
    const input = fieldsArray.map((field) => this.inputMember(field)).join('');
    return `export interface ${name} {\n${decoded}}\nexport interface ${name}Input {\n${input}}\n`;
  }

  private decodedMember(field: Field): string {
    const mark = isOptional(field) && !field.required ? '?' : '';
    return `${docComment(field.comment, '  ')}  ${this.key(field)}${mark}: ${this.field(field, false)};\n`;
  }

  private inputMember(field: Field): string {
    const [key, type] = [this.key(field), this.field(field, true)];
    return field.required ? `  ${key}: ${type};\n` : `  ${key}?: ${type} | null;\n`;
  }

  private key(field: Field): string {
    return propertyName(keyOf(field, this.options.keepCase));
  }

  /**
   * Writes an enum. Every module gets its own copy of the constants. A constant equals the decoded value, so
   * an alias has the first name of its number.
   */
  private enumeration(enumeration: Enum, name: string): string {
    const { values, valuesById, comments, comment } = enumeration;
    const constants = Object.entries(values).map(([key, number]) => {
      const value = JSON.stringify(this.options.enums === 'number' ? number : valuesById[number]);
      return `${docComment(comments[key], '  ')}  ${propertyName(key)}: ${value},\n`;
    });
    const [decoded, input] = this.enumTypes(enumeration);
    return (
      `${docComment(comment)}export const ${name} = {\n${constants.join('')}} as const;\n` +
      `export type ${name} = ${decoded};\nexport type ${name}Input = ${input};\n`
    );
  }

  private enumTypes(enumeration: Enum): [decoded: string, input: string] {
    const home = this.homes.get(enumeration)!;
    if (home !== this) {
      const shared = `import(${this.specifierOf(home)}).${home.names.get(enumeration)}`;
      return [shared, `${shared}Input`];
    }
    const names = Object.keys(enumeration.values)
      .map((value) => JSON.stringify(value))
      .join(' | ');
    const input = `${names} | number`;
    if (this.options.enums === 'number') return ['number', input];
    return [isClosed(enumeration) ? names : input, input];
  }

  private field(field: Field, isInput: boolean): string {
    const one = this.single(field, isInput);
    if (field instanceof MapField)
      return `{ [key: string]: ${one} }${isInput ? ` | ReadonlyMap<string | number | bigint | boolean, ${one}>` : ''}`;
    return field.repeated ? `${isInput ? 'Readonly' : ''}Array<${one}>` : one;
  }

  private single({ resolvedType, type }: Field, isInput: boolean): string {
    if (resolvedType) return this.reference(resolvedType, isInput);
    if (type === 'bytes') return isInput ? 'Uint8Array | string' : 'Buffer';
    if (isLongType(type)) return isInput ? 'string | bigint | number' : (this.options.longs ?? 'string');
    if (type === 'string') return type;
    return type === 'bool' ? 'boolean' : 'number';
  }
}

function nestedName(type: Type | Enum): string {
  return type.parent instanceof Type ? `${nestedName(type.parent)}_${type.name}` : type.name;
}
