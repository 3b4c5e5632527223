import { isInteger } from 'lossless-json';
import { JsonNumber } from '../../../protocol/http/json-number';
import { millisFromText } from '../../dates';
import { integerFromText, longFromText, numberFromText } from '../../number-text';
import { isRecord, setOwn } from '../../value-error';
import { ANY, heldBy, type JavaType } from '../definition/java-type';
import { isSqlDate } from '../definition/jdk-classes';
import type { ValueContext } from '../values/value-stream';

type Read = (json: unknown) => unknown;

const booleanFromText: Read = (json) =>
  typeof json === 'string' && /^(true|false)$/i.test(json) ? json.toLowerCase() === 'true' : json;

/** The conversion from JSON for each kind of scalar type. */
const SCALARS: Partial<Record<string, Read>> = {
  boolean: booleanFromText,
  byte: integerFromText,
  short: integerFromText,
  int: integerFromText,
  long: longFromText,
  float: numberFromText,
  double: numberFromText,
  date: (json) => (json instanceof JsonNumber ? integerFromText(json) : millisFromText(json)),
};

const WITH_OFFSET = /^java\.time\.(Instant|Offset(Date)?Time|ZonedDateTime|ZoneOffset)$/;

/**
 * Converts parsed JSON in place to the values that the writers accept for a Java type. Numbers keep all their
 * digits, and scalars that were sent as text are parsed. A value that does not fit is left as it is, so that
 * the writer can report the error with its path.
 */
export class JsonValues {
  constructor(
    private readonly types?: ValueContext['types'],
    /** If false, "42" stays a string. That lets the caller tell `find(String)` from `find(int)`. */
    private readonly readsText = true,
  ) {}

  read(json: unknown, type: JavaType): unknown {
    if (json instanceof JsonNumber) return this.number(json, type);
    if (typeof json === 'string') return this.readsText ? this.text(json, type) : json;
    if (typeof json !== 'object' || json === null) return json;
    if (Array.isArray(json)) return this.list(json, heldBy(type));
    return isRecord(json) ? this.record(json, heldBy(type)) : json;
  }

  private text(text: string, declared: JavaType): unknown {
    const { kind, name } = heldBy(declared);
    if (kind !== 'value') return SCALARS[kind]?.(text) ?? text;
    if (isSqlDate(name)) return millisFromText(text);
    return WITH_OFFSET.test(name) ? isoSpelling(text) : text;
  }

  private number(number: JsonNumber, declared: JavaType): unknown {
    const { kind, name } = heldBy(declared);
    if (kind === 'any') return untypedNumber(number);
    if (kind !== 'value') return SCALARS[kind]?.(number) ?? number;
    const integer = name === 'java.math.BigDecimal' ? number : integerFromText(number);
    return integer === number ? number.text : integer;
  }

  private list(items: unknown[], type: JavaType): unknown {
    const { item = ANY, positions = [] } = type.kind === 'list' ? type : {};
    for (let index = 0; index < items.length; index++)
      items[index] = this.read(items[index], positions[index] ?? item);
    return items;
  }

  private record(record: Record<string, unknown>, declared: JavaType): unknown {
    const type = declared.kind === 'map' ? declared : (this.taggedType(record.$class) ?? declared);
    if (type !== declared && '$value' in record) return { ...record, $value: this.read(record.$value, type) };
    const fields = fieldsOf(type) ?? fieldsOf(declared);
    for (const key of Object.keys(record)) {
      const given = record[key];
      const value = this.read(given, type.kind === 'map' ? type.value : (fields?.get(key) ?? ANY));
      if (value !== given) setOwn(record, key, value);
    }
    return record;
  }

  private taggedType(tag: unknown): JavaType | undefined {
    try {
      return typeof tag === 'string' ? this.types?.of(tag) : undefined;
    } catch {
      return undefined;
    }
  }
}

/** Converts JSON whose Java types are not declared. */
export const untypedFromJson = (json: unknown): unknown => new JsonValues().read(json, ANY);

const fieldsOf = (type: JavaType): ReadonlyMap<string, JavaType> | undefined =>
  type.kind === 'object' ? type.fields() : undefined;

/**
 * Converts a number that is declared as `Object`. It becomes the first of long, BigInteger, double and
 * BigDecimal that can hold it exactly.
 */
function untypedNumber(number: JsonNumber): unknown {
  const { text } = number;
  if (!isInteger(text)) return number.toDouble() ?? { $class: 'java.math.BigDecimal', $value: text };
  const integer = integerFromText(number);
  const isLong =
    typeof integer === 'number' || (typeof integer === 'bigint' && BigInt.asIntN(64, integer) === integer);
  return isLong ? integer : { $class: 'java.math.BigInteger', $value: text };
}

/** `2024-01-31 10:15:30+0800`, as `SimpleDateFormat` and databases write it, becomes `2024-01-31T10:15:30+08:00`. */
function isoSpelling(text: string): string {
  return text
    .replace(/(?<=-\d\d) (?=\d\d:)/, 'T')
    .replace(
      /(?<=^|:\d\d|\.\d{1,9})([+-]\d\d)(\d\d)?(?=$|\[)/,
      (_, hours, minutes = '00') => `${hours}:${minutes}`,
    );
}
