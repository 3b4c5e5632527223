import { JsonNumber } from '../../../protocol/http/json-number';
import { millisFromText } from '../../../schema/dates';
import { ANY, type JavaType, type TypeOfKind } from '../../../schema/java/definition/java-type';
import { isSqlDate } from '../../../schema/java/definition/jdk-classes';
import { annotatedFields } from '../../../schema/java/fastjson2/annotated-fields';
import { isTimeType, timeAs } from '../../../schema/java/fastjson2/time-reader';
import { isNumber } from '../../../schema/java/values/java-scalars';
import type { SentField } from '../../../schema/java/values/sent-field';
import type { ValueContext } from '../../../schema/java/values/value-stream';
import { atKey, inField, isRecord, setOwn } from '../../../schema/value-error';

const FLAGS = new Map<unknown, boolean>([
  ...[1, '1', 'on', 'yes'].map((word) => [word, true] as const),
  ...[0, '0', 'off', 'no'].map((word) => [word, false] as const),
]);

/**
 * Converts the JSON that Dubbo Java accepts to the plain form's JSON. A value that does not fit is left as it is, and
 * the plain form's reader rejects it.
 */
export function fromJavaJson(json: unknown, type: JavaType, context: ValueContext): unknown {
  const isBlank = json === '' && (isNumber(type) || ['enum', 'date', 'value'].includes(type.kind));
  if (json == null || isBlank) return type.isPrimitive ? zeroOf(type) : null;
  if (type.kind === 'optional') return fromJavaJson(json, type.item, context);
  if (Array.isArray(json)) return listFrom(json, type, context);
  if (isRecord(json)) return recordFrom(json, taggedType(json, context) ?? type, context);
  if (type.kind === 'string') return json instanceof JsonNumber ? json.text : String(json);
  if (type.kind === 'boolean') return FLAGS.get(typeof json === 'string' ? json.toLowerCase() : json) ?? json;
  if (type.kind === 'enum' && typeof json === 'number') return type.constants[json] ?? json;
  if (!isTimeType(type)) return json;
  // The classes of java.time read their own text, with its region.
  const isIso = type.kind === 'value' && !isSqlDate(type.name) && !type.format && typeof json === 'string';
  const given = isIso || type.format ? json : millisFromText(json);
  const isReadable = !isIso && (typeof given === 'string' || typeof given === 'number');
  return isReadable ? timeAs(given, type, context.timeZone) : json;
}

/** Finds a field by its name on the wire, or by one of its aliases. */
export function fieldNamed(type: JavaType, name: string): SentField | undefined {
  const fields = isDeclaredClass(type) ? annotatedFields(type) : [];
  return (
    fields.find(({ wireName }) => wireName === name) ?? fields.find(({ aliases }) => aliases?.includes(name))
  );
}

export function isDeclaredClass(type: JavaType): type is TypeOfKind<'object'> {
  return type.kind === 'object' && type.fields() !== undefined;
}

/** The type that a value's `$class` names. */
export function taggedType(value: object, { types }: ValueContext): JavaType | undefined {
  try {
    return '$class' in value && typeof value.$class === 'string' ? types.of(value.$class) : undefined;
  } catch {
    return undefined;
  }
}

function zeroOf({ kind }: JavaType): unknown {
  if (kind === 'boolean') return false;
  return kind === 'char' ? '\0' : 0;
}

function listFrom(items: unknown[], type: JavaType, context: ValueContext): unknown {
  const isByte = (item: unknown): boolean =>
    Number.isInteger(item) && item === ((item as number) << 24) >> 24;
  if (type.kind === 'bytes') return items.every(isByte) ? Buffer.from(items as number[]) : items;
  const { item = ANY, positions = [] } = type.kind === 'list' ? type : {};
  return items.map((each, index) => {
    try {
      return fromJavaJson(each, positions[index] ?? item, context);
    } catch (error) {
      throw atKey(error, index);
    }
  });
}

function recordFrom(given: Record<string, unknown>, type: JavaType, context: ValueContext): unknown {
  const record: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(given)) {
    const field = fieldNamed(type, key);
    try {
      const valueType = type.kind === 'map' && key !== '$class' ? type.value : (field?.type ?? ANY);
      setOwn(record, field?.name ?? key, fromJavaJson(value, valueType, context));
    } catch (error) {
      throw inField(error, key);
    }
  }
  return record;
}
