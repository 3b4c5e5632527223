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
import { docComment, type Identifiers, propertyName } from './source-text';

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

/** Writes the TypeScript types of messages: `Name` as they are decoded, and `NameInput` as they may be given. */
export class ProtobufTypes {
  private readonly names = new Map<Type | Enum, string>();

  constructor(
    private readonly identifiers: Identifiers,
    private readonly options: ValueOptions,
  ) {}

  /** Whatever is referred to gets declared. */
  reference(type: Type | Enum, isInput: boolean): string {
    const wellKnown = wellKnownName(type) ?? '';
    if (PLAIN_TYPES.has(wellKnown)) return PLAIN_TYPES.get(wellKnown)!;
    if (type instanceof Type && isWrapper(type)) return this.single(type.fields.value, isInput);
    if (!this.names.has(type))
      this.names.set(type, this.identifiers.claim([nestedName(type), type.fullName.slice(1)], ['Input']));
    return this.names.get(type) + (isInput ? `Input${EXTRA_INPUTS.get(wellKnown) ?? ''}` : '');
  }

  declarations(): string[] {
    const declared: string[] = [];
    // The map grows as declarations refer to further types.
    for (const [type, name] of this.names) {
      declared.push(
        docComment(type.comment) +
          (type instanceof Type ? this.message(type, name) : this.enumeration(type, name)),
      );
    }
    return declared;
  }

  private message(type: Type, name: string): string {
    const members = (isInput: boolean): string =>
      type.fieldsArray
        .map((field) => {
          const mark = (isInput ? !field.required : isOptional(field) && !field.required) ? '?' : '';
          const line = `  ${propertyName(keyOf(field, this.options.keepCase))}${mark}: ${this.field(field, isInput)}${isInput && mark ? ' | null' : ''};\n`;
          return isInput ? line : docComment(field.comment, '  ') + line;
        })
        .join('');
    return `export interface ${name} {\n${members(false)}}\nexport interface ${name}Input {\n${members(true)}}\n`;
  }

  private enumeration(enumeration: Enum, name: string): string {
    const names = Object.keys(enumeration.values)
      .map((value) => JSON.stringify(value))
      .join(' | ');
    const decoded =
      this.options.enums === 'number' ? 'number' : isClosed(enumeration) ? names : `${names} | number`;
    return `export type ${name} = ${decoded};\nexport type ${name}Input = ${names} | number;\n`;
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
    return type === 'string' ? type : type === 'bool' ? 'boolean' : 'number';
  }
}

function nestedName(type: Type | Enum): string {
  return type.parent instanceof Type ? `${nestedName(type.parent)}_${type.name}` : type.name;
}
