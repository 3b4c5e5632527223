import type { Enum, Field, MapField, Type } from 'protobufjs';
import { literal } from '../../source-fragments';
import { isLongType, isUnsignedType, longFormOf } from '../fields';
import { DELIMITED, tagOf, wireTypeOf } from '../program';
import type { Encode } from '../writing/encode-message';
import { FieldsProgram, type ScalarSource, WRITE_INT32 } from '../writing/fields-program';
import type { LoaderTypes } from './loader-types';
import { bytesReader, enumReader, longReader } from './loader-values';
import { UNSUPPORTED } from './unsupported';

export interface LoaderEncoderContext {
  readonly types: LoaderTypes;
  readonly maxDepth: number;
  encoderOf(type: Type): { run: Encode };
}

/**
 * Writes the function that gives the bytes of proto-loader's `encode(fromObject(value))`.
 * The function throws for a value that proto-loader refuses, or converts in an unusual way.
 */
export class LoaderEncoderProgram extends FieldsProgram {
  private readonly giveUp = `throw ${this.use(UNSUPPORTED)};`;

  constructor(
    private readonly type: Type,
    private readonly context: LoaderEncoderContext,
  ) {
    super();
  }

  build(): Encode {
    const fields = this.type.fieldsArray.toSorted((first, second) => first.id - second.id);
    return this.compile(`(w, from, depth) => {
      if (typeof from !== 'object' || from === null || depth > ${this.use(this.context.maxDepth)}) ${this.giveUp}
      ${fields.map((field) => `{ ${this.field(field)} }`).join('\n')}
    }`);
  }

  private field(field: Field): string {
    return `const given = from[${literal(field.name)}];
      if (given !== undefined && given !== null) { ${this.content(field)} }
      ${field.required ? `else ${this.giveUp}` : ''}`;
  }

  protected encoderOf(type: Type): { run: Encode } {
    return this.context.encoderOf(type);
  }

  /** protobufjs 7 writes every field that is given, even a default value. */
  protected singular(field: Field): string {
    return this.tagged(field, tagOf(field.id, wireTypeOf(field)), 'given');
  }

  protected map(map: MapField): string {
    const field = map as unknown as Field;
    const key = this.primitive(map.keyType, 'key');
    return `
      if (typeof given !== 'object') ${this.giveUp}
      for (const key of Object.keys(given)) {
        const entry = w.begin(${tagOf(field.id, DELIMITED)});
        {
          ${key.check}
          if (${map.keyType === 'string' ? "key === '__proto__'" : 'String(v) !== key'}) ${this.giveUp}
          w.count(${tagOf(1, wireTypeOf(map.keyType))}); ${key.write}
        }
        ${this.tagged(field, tagOf(2, wireTypeOf(field)), 'given[key]')}
        w.end(entry);
      }`;
  }

  protected scalar({ resolvedType, type }: Field, value: string): ScalarSource {
    if (!resolvedType) return this.primitive(type, value);
    return {
      check: `const v = ${this.use(enumReader(resolvedType as Enum))}(${value});`,
      write: WRITE_INT32,
    };
  }

  /** The conversions are those of `fromObject`. */
  private primitive(type: string, value: string): ScalarSource {
    const { types } = this.context;
    const converted = (source: string, write = `w.${type}(v);`): ScalarSource => ({
      check: `const v = ${source};`,
      write,
    });
    if (type === 'string') return converted(`String(${value})`, 'w.text(v);');
    if (type === 'bytes') return converted(`${this.use(bytesReader(types))}(${value})`);
    if (type === 'bool') return converted(`Boolean(${value})`);
    if (type === 'double' || type === 'float') return converted(`Number(${value})`);
    if (isLongType(type)) {
      const check = `${this.use(longReader(types, isUnsignedType(type)))}(${value});`;
      return { check, write: `w.${longFormOf(type)}();` };
    }
    if (isUnsignedType(type)) return converted(`${value} >>> 0`);
    return converted(`${value} | 0`, type === 'int32' ? WRITE_INT32 : undefined);
  }
}
