import { quote } from '../../../support/quote';
import type { JavaFieldAnnotations } from '../definition/declarations';
import { NAMINGS } from '../definition/field-naming';
import {
  erasedField,
  isArrayName,
  type JavaType,
  javaType,
  lineageOf,
  oncePerType,
  type TypeOfKind,
} from '../definition/java-type';
import { isNumber } from '../values/java-scalars';
import type { SentField, SentFields } from '../values/sent-field';

type ObjectType = TypeOfKind<'object'>;

/**
 * A null field of these types is left out, as Dubbo 3.3 does. The fastjson2 in Dubbo 3.2.5 cannot read it.
 */
const NEVER_NULL = ['java.time.LocalDate', 'java.time.OffsetDateTime'];

/**
 * Returns a class's fields with its fastjson2 annotations applied. They are sorted by wire name, as in Java,
 * so that a shared value is written at the same path where Java would write it.
 */
export const annotatedFields: SentFields = oncePerType((type: ObjectType) => {
  const lineage = lineageOf(type).map(({ annotations }) => annotations);
  const naming = NAMINGS.get(lineage.find((each) => each?.naming)?.naming ?? '');
  const fields = [...type.fields()!].map(([name, declared]): SentField => {
    const annotations: JavaFieldAnnotations =
      lineage.find((each) => Object.hasOwn(each?.fields ?? {}, name))?.fields![name] ?? {};
    const erased = erasedField(type, name);
    return {
      name,
      wireName: annotations.name ?? naming?.(name) ?? name,
      // Also accept the Java name. Modules that were generated before annotations were supported send it.
      aliases: [...(annotations.aliases ?? []), name],
      type: formatted(implied(declared, erased), annotations.format),
      isIgnored: annotations.ignore,
      omitsNull: NEVER_NULL.includes(erased.name),
    };
  });
  return fields.sort(byWireName);
});

export const byWireName = (first: SentField, second: SentField): number =>
  Number(first.wireName > second.wireName) - Number(first.wireName < second.wireName);

/**
 * Marks the arrays and sets that are sent without a class name. Java omits the name of an array or a
 * `HashSet` if the field's type implies it, and some releases fail when it is present.
 */
function implied(type: JavaType, erased: JavaType, isField = true): JavaType {
  if (type.kind !== 'list' || erased.kind !== 'list' || type.base) return type;
  const isImplied =
    type.name === erased.name && (isArrayName(type.name) || (isField && type.name === 'java.util.Set'));
  const item = isField && !isArrayName(type.name) ? implied(type.item, erased.item, false) : type.item;
  return isImplied || item !== type.item ? javaType({ ...type, item, isImplied }) : type;
}

/** Applies a field's date format to its type, or to the members if the field is a collection. */
function formatted(type: JavaType, format: string | undefined): JavaType {
  if (format === undefined || ('base' in type && type.base)) return type;
  if (type.kind === 'list' || type.kind === 'optional')
    return javaType({ ...type, item: formatted(type.item, format) });
  if (type.kind === 'map') return javaType({ ...type, value: formatted(type.value, format) });
  return type.kind === 'value' || type.kind === 'date' ? javaType({ ...type, format }) : type;
}

/**
 * Whether a missing field may have been renamed, which means that one of the unknown fields' values fits its
 * type. Being missing is not enough, because fastjson2 leaves out zeros and many nulls.
 */
export function looksRenamed({ type, isIgnored }: SentField, values: readonly unknown[]): boolean {
  return !isIgnored && values.some((value) => couldBe(value, type));
}

function couldBe(value: unknown, type: JavaType): boolean {
  if (value === null) return !type.isPrimitive;
  if (type.kind === 'list') return typeof value === 'object';
  if (type.kind === 'enum') return typeof value === 'number' || type.constants.includes(value as string);
  if (type.kind === 'long') return typeof value !== 'boolean' && Number.isInteger(Number(value));
  if (type.kind === 'boolean' || type.kind === 'string') return typeof value === type.kind;
  return isNumber(type) ? typeof value === 'number' : typeof value !== 'boolean';
}

/**
 * Throws if the annotations of a hand-written declaration are wrong. A field would otherwise be lost
 * silently.
 */
export function checkAnnotations(type: ObjectType): void {
  const [fields, { naming, fields: annotated = {} } = {}] = [type.fields()!, type.annotations];
  if (naming !== undefined && !NAMINGS.has(naming))
    throw new Error(
      `fastjson2.naming must be one of ${[...NAMINGS.keys()].join(', ')}; got ${quote(String(naming))}`,
    );
  const unknown = Object.keys(annotated).find((name) => !fields.has(name));
  if (unknown !== undefined)
    throw new Error(`fastjson2.fields has ${quote(unknown)}, which is not one of its fields`);
}
