import type { Field, MapField, Type } from 'protobufjs';
import { literal } from '../../source-fragments';
import { isMessage } from '../fields';
import { START_GROUP, tagOf, wireTypeOf } from '../program';
import { type DecoderContext, DecoderProgram } from '../reading/decoder-program';
import type { LoaderTypes } from './loader-types';
import { defaultMaker } from './loader-values';
import { UNSUPPORTED } from './unsupported';

export interface LoaderDecoderContext extends DecoderContext {
  readonly types: LoaderTypes;
}

const VARINT32_READS: Record<string, string | undefined> = {
  int32: 'r.strictInt32()',
  uint32: '(r.strictInt32() >>> 0)',
  sint32: '((bits) => (bits >>> 1) ^ -(bits & 1))(r.strictInt32())',
  bool: '(r.strictInt32() !== 0)',
};

/**
 * Writes the function that gives what proto-loader's `toObject(decode(bytes))` gives.
 * The function throws for input that usual encoders do not write, where protobufjs 7 has rules of its own.
 */
export class LoaderDecoderProgram extends DecoderProgram<LoaderDecoderContext> {
  private readonly giveUp = `throw ${this.use(UNSUPPORTED)};`;

  /** protobufjs 7 keeps every member of a oneof that it reads. */
  protected override oneofOf(): undefined {
    return undefined;
  }

  /** Unknown fields are dropped. An unknown group counts towards the depth limit, which is not tracked here. */
  protected override keep(): string {
    return `if ((tag & 7) === ${START_GROUP}) ${this.giveUp}`;
  }

  /** Every enum is open. */
  protected override unlessUnknown(_field: Field, _value: string, store: string): string {
    return store;
  }

  /** protobufjs 7 reads a known field even if its wire type is wrong. */
  protected override field(field: Field): string {
    return `${super.field(field)} ${this.giveUp}`;
  }

  protected override packed(field: Field): string {
    return this.packedItems(field);
  }

  /** protobufjs 7 does not merge a message field that occurs twice. */
  protected override messageField(field: Field, type: Type): string {
    const check = field.repeated ? '' : `if (${this.isSet(field)}) ${this.giveUp}`;
    return check + super.messageField(field, type);
  }

  /** Takes only an entry that has a key, then a value, and nothing else. */
  protected override mapEntry(map: MapField): string {
    const field = map as unknown as Field;
    const value = isMessage(field.resolvedType)
      ? `const s = r.span(), v = ${this.message(field, 's')};`
      : `const v = ${this.present(field, this.read(field))};`;
    return `
      const stop = r.len = r.limit();
      if (r.tag() !== ${tagOf(1, wireTypeOf(map.keyType))}) ${this.giveUp}
      const key = ${this.read(field, map.keyType)};
      if (key === '__proto__' || r.tag() !== ${tagOf(2, wireTypeOf(field))}) ${this.giveUp}
      ${value}
      if (r.pos !== stop) ${this.giveUp}
      r.len = end;
      (${this.variableOf(field)} ??= {})[key] = v;`;
  }

  protected override read(field: Field, type = field.resolvedType ? 'int32' : field.type): string {
    return type === 'string' ? 'r.text(false)' : (VARINT32_READS[type] ?? super.read(field, type));
  }

  /** The keys of an empty message come first, in its order. Then come the other fields that are set, by number. */
  protected override result(): string {
    const { type, fields } = this;
    const { options } = this.context.types;
    const empty = type.toObject(type.create(), options);
    const members = Object.entries(empty).map(([name, unset]) => {
      const field = type.fields[name];
      return `${literal(name)}: ${this.isSet(field)} ? ${this.variableOf(field)} : ${this.unset(field, unset)}`;
    });
    const assignments = fields
      .filter(({ name }) => !Object.hasOwn(empty, name))
      .sort((first, second) => first.id - second.id)
      .map((field) => {
        const { name, partOf } = field;
        const marker = options.oneofs && partOf ? `to[${literal(partOf.name)}] = ${literal(name)};` : '';
        return `if (${this.isSet(field)}) { to[${literal(name)}] = ${this.variableOf(field)}; ${marker} }`;
      });
    return `const to = { ${members} };\n${assignments.join('\n')}`;
  }

  private unset(field: Field, value: unknown): string {
    if (field.map) return '{}';
    if (field.repeated) return '[]';
    const make = defaultMaker(this.context.types, value);
    if (make) return `${this.use(make)}()`;
    // `use` cannot tell 0 from -0.
    return Object.is(value, -0) ? '-0' : this.use(value);
  }
}
