import { literal } from '../../../source-fragments';
import { inField } from '../../../value-error';
import { type JavaType, oncePerType, type TypeOfKind } from '../../definition/java-type';
import { quickMethodFor } from '../java-scalars';
import type { SentField, SentFields } from '../sent-field';

/** What `nextSlot` gives after the last field, and for one that the class does not declare. */
export const [END, OTHER] = [-1, -2];

/** What a compiled class needs of a serialization. `Cursor` is that serialization's own. */
export interface FieldReader<Cursor> {
  /** The slot of the field that comes next, which is the object's field number `index`. */
  nextSlot(cursor: Cursor, index: number): number;
  value(type: JavaType, depth: number): unknown;
  /** These do what `value` does for one kind of type, sooner. */
  string(type: JavaType, depth: number): unknown;
  long(type: JavaType, depth: number): unknown;
  member(container: object, key: unknown, type: JavaType, depth: number): unknown;
  otherField(object: Record<string, unknown>, cursor: Cursor, index: number, depth: number): void;
}

export interface ClassReader<Cursor> {
  /** By slot. */
  readonly fields: readonly SentField[];
  /** By the names that fields arrive under. */
  readonly slots: ReadonlyMap<string, number>;
  /** By slot: the last message that had the field, for a serialization that does not list a class's fields first. */
  readonly lastSeen: number[];
  /** An object with every field at the value that Java starts it with. */
  withDefaults(zeroLong: unknown): Record<string, unknown>;
  /** `depth` is that of the fields. */
  read(reader: FieldReader<Cursor>, object: Record<string, unknown>, cursor: Cursor, depth: number): void;
}

const PRIMITIVE_DEFAULTS: Record<string, string> = { boolean: 'false', char: '"\\0"', long: 'zeroLong' };

/** Compiles each class once for a serialization. Only declared names reach the source, and only as string literals. */
export function classReaders<Cursor>(
  serialization: string,
  fieldsOf: SentFields,
): (type: TypeOfKind<'object'>) => ClassReader<Cursor> {
  return oncePerType((type) => compile(type, fieldsOf(type), serialization));
}

function compile<Cursor>(
  type: TypeOfKind<'object'>,
  sent: readonly SentField[],
  serialization: string,
): ClassReader<Cursor> {
  const order = new Map([...type.fields()!.keys()].map((name, index) => [name, index]));
  // Assigning it would set the prototype.
  const fields = sent.filter(({ name }) => name !== '__proto__');
  fields.sort((first, second) => order.get(first.name)! - order.get(second.name)!);
  const [names, types] = [fields.map(({ name }) => name), fields.map((field) => field.type)];
  const keys = names.map(literal);
  const defaults = types.map(
    ({ kind, isPrimitive }, slot) => `${keys[slot]}: ${isPrimitive ? (PRIMITIVE_DEFAULTS[kind] ?? 0) : null}`,
  );
  const cases = types.map((each, slot) => {
    const read = each.isOpen ? `member(object, ${keys[slot]}, ` : `${quickMethodFor(each)}(`;
    return `case ${slot}: object[${keys[slot]}] = reader.${read}type${slot}, depth); break;`;
  });
  // The name keeps V8 from sharing one function, and what it learns of its callers, between serializations.
  const source = `${types.map((_type, slot) => `const type${slot} = types[${slot}];`).join('\n')}
    return {
      fields,
      slots,
      lastSeen: fields.map(() => 0),
      withDefaults: (zeroLong) => ({ ${defaults.join(', ')} }),
      read: function ${serialization}(reader, object, cursor, depth) {
        for (let index = 0, slot; (slot = reader.nextSlot(cursor, index)) !== ${END}; index++) {
          try {
            switch (slot) {
              ${cases.join('\n')}
              default: reader.otherField(object, cursor, index, depth);
            }
          } catch (error) {
            throw slot === ${OTHER} ? error : inField(error, names[slot]);
          }
        }
      },
    };`;
  const slots = new Map([
    ...fields.flatMap(({ aliases = [] }, slot) => aliases.map((alias) => [alias, slot] as const)),
    ...fields.map(({ wireName }, slot) => [wireName, slot] as const),
  ]);
  return new Function('fields', 'types', 'names', 'slots', 'inField', source)(
    fields,
    types,
    names,
    slots,
    inField,
  );
}
