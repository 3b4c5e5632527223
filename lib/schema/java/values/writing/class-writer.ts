import { literal, propertyOf } from '../../../source-fragments';
import { inField } from '../../../value-error';
import { type JavaType, oncePerType, type TypeOfKind } from '../../definition/java-type';
import { quickMethodFor } from '../java-scalars';
import type { SentField, SentFields } from '../sent-field';
import { Layout, type Numbered } from './layout';
import { type Origin, origins } from '../origins';

/** The methods that a compiled class writer calls on a serialization. */
export interface FieldWriter {
  beginObject(layout: Layout): void;
  beginField(field: Numbered): void;
  endObject(): void;
  value(value: unknown, type: JavaType, depth: number): void;
  /** `string` and `long` are fast paths of `value` for those two declared types. */
  string(value: unknown, type: JavaType, depth: number): void;
  long(value: unknown, type: JavaType, depth: number): void;
  member(value: unknown, type: JavaType, origin: Origin | undefined, key: unknown, depth: number): void;
}

/** Writes one object. `depth` is the depth of its fields, not of the object. */
export type ClassWriter = (writer: FieldWriter, object: Record<string, unknown>, depth: number) => void;

/** The maximum number of cached layouts for a class. Each combination of absent fields needs its own. */
const MAX_LAYOUTS = 64;

/**
 * Returns a function that compiles and caches a writer for each class. The generated code contains only
 * declared field names, as string literals, so a value cannot inject code.
 */
export function classWriters(
  serialization: string,
  fieldsOf: SentFields,
): (type: TypeOfKind<'object'>) => ClassWriter {
  return oncePerType((type) =>
    compile(
      type,
      fieldsOf(type).filter(({ isIgnored }) => !isIgnored),
      serialization,
    ),
  );
}

function compile(type: TypeOfKind<'object'>, sent: readonly SentField[], serialization: string): ClassWriter {
  const types = sent.map((field) => field.type);
  const layouts = new Map<string, Layout>();
  const layoutWithout = (absent: string): Layout => {
    let layout = layouts.get(absent);
    if (layout) return layout;
    const present = sent.filter((_field, slot) => !absent.includes(`<${slot}>`));
    layout = new Layout(
      type.wireName ?? type.name,
      present.map(({ wireName }) => wireName),
    );
    if (layouts.size < MAX_LAYOUTS) layouts.set(absent, layout);
    return layout;
  };
  const [gets, writes] = [[] as string[], [] as string[]];
  sent.forEach(({ name, omitsNull }, slot) => {
    const [key, field] = [literal(name), `field${slot}`];
    const write = types[slot].isOpen
      ? `member(${field}, type${slot}, origins.get(object), ${key}, depth)`
      : `${quickMethodFor(types[slot])}(${field}, type${slot}, depth)`;
    gets.push(`let ${field} = ${propertyOf('object', name)};
      if (${field} ${omitsNull ? '== null' : '=== undefined'} || typeof ${field} === 'function') { ${field} = undefined; absent += '<${slot}>'; }`);
    writes.push(`if (${field} !== undefined) { writer.beginField(fields[++index]); writer.${write}; }`);
  });
  // A field that is left out keeps the value that Java's constructor gives it.
  const source = `${types.map((_type, slot) => `const type${slot} = types[${slot}];`).join('\n')}
    const whole = layoutWithout('');
    return function ${serialization}(writer, object, depth) {
      let absent = '', index = -1;
      ${gets.join('\n')}
      const layout = absent === '' ? whole : layoutWithout(absent), { fields } = layout;
      writer.beginObject(layout);
      try {
        ${writes.join('\n')}
      } catch (error) {
        throw inField(error, nameOf(fields[index].text));
      }
      writer.endObject();
    };`;
  const nameOf = (text: string): string => sent.find(({ wireName }) => wireName === text)!.name;
  const build = new Function('types', 'layoutWithout', 'nameOf', 'origins', 'inField', source);
  return build(types, layoutWithout, nameOf, origins, inField);
}
