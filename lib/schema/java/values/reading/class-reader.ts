import { literal } from '../../../source-fragments';
import { inField } from '../../../value-error';
import { type JavaType, oncePerType, type TypeOfKind } from '../../definition/java-type';
import { quickMethodFor } from '../java-scalars';
import type { SentField, SentFields } from '../sent-field';

/** `nextSlot` returns `END` after the last field, and `OTHER` for a field that has no slot. */
export const [END, OTHER] = [-1, -2];

/** The methods that a compiled class reader calls. `Cursor` is the serialization's state for one object. */
export interface FieldReader<Cursor> {
  /** Returns the slot of the next field. `index` is the number of the object's fields read so far. */
  nextSlot(cursor: Cursor, index: number): number;
  value(type: JavaType, depth: number): unknown;
  /** `string` and `long` are fast paths of `value` for those two declared types. */
  string(type: JavaType, depth: number): unknown;
  long(type: JavaType, depth: number): unknown;
  member(container: object, key: unknown, type: JavaType, depth: number): unknown;
  otherField(object: Record<string, unknown>, cursor: Cursor, index: number, depth: number): void;
}

export interface ClassReader<Cursor> {
  /** The class's fields. A field's index in this array is called its slot. */
  readonly fields: readonly SentField[];
  /** Maps each wire name and alias to its slot. */
  readonly slots: ReadonlyMap<string, number>;
  /**
   * For each slot, the id of the last message that had the field. fastjson2 uses it to find missing fields,
   * because it sends no list of a class's fields.
   */
  readonly lastSeen: number[];
  /** Creates an object in which every field has Java's default value. */
  withDefaults(zeroLong: unknown): Record<string, unknown>;
  /** Reads the fields into `object`. `depth` is the depth of the fields, not of the object. */
  read(reader: FieldReader<Cursor>, object: Record<string, unknown>, cursor: Cursor, depth: number): void;
}

const PRIMITIVE_DEFAULTS: Record<string, string> = { boolean: 'false', char: '"\\0"', long: 'zeroLong' };

/**
 * Returns a function that compiles and caches a reader for each class. The generated code contains only
 * declared field names, as string literals, so a peer cannot inject code.
 */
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
  // Skip a field named `__proto__`, because assigning it would set the object's prototype.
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
  // Name the function after the serialization. With identical source, V8 would share one function and its
  // type feedback between serializations.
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
