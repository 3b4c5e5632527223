import { quote } from '../../../support/quote';
import { mismatch, ValueError } from '../../value-error';
import type { JavaType } from '../definition/java-type';
import { isSqlDate } from '../definition/jdk-classes';
import { dateOf } from '../values/reading/byte-input';
import { formatOffset } from '../values/time-classes';
import { VALUE_CLASSES } from '../values/value-classes';
import { parseUsual, patternOf } from './date-patterns';
import type { JsonbInput } from './jsonb-input';
import { readScalar } from './jsonb-scalars';
import { isInt, isLong, isString } from './jsonb-tags';
import { textOf } from './jsonb-times';
import { EPOCH, type LocalTime, localTimeAt, offsetOfLocal, utcTime } from './local-times';
import { rememberBytes } from './received-times';

const TIME_TYPES = new Set([
  ...['Date', 'Time', 'Timestamp'].map((name) => `java.sql.${name}`),
  ...'LocalDate LocalTime LocalDateTime Instant OffsetDateTime ZonedDateTime'
    .split(' ')
    .map((name) => `java.time.${name}`),
]);

export const isTimeType = ({ kind, name }: JavaType): boolean =>
  kind === 'date' || (kind === 'value' && TIME_TYPES.has(name));

/**
 * Reads a date or a time, and converts it to the declared type. It may arrive as another date class, or as
 * text or a number if its field has a format.
 */
export function readTimeAs(input: JsonbInput, type: JavaType, timeZone: string | undefined): string | Date {
  const [start, tag] = [input.position, input.tag()];
  const [value, className] = isString(tag)
    ? [input.string()]
    : isInt(tag) || isLong(tag)
      ? [dateFrom(input.long(), type)]
      : readScalar(input, type);
  const keepBytes = (date: Date): void =>
    rememberBytes(date, type, input.buffer.subarray(start, input.position));
  return convert(value, className, type, timeZone, keepBytes);
}

/** Converts text or a number from JSON to the declared date or time type. */
export function timeAs(value: string | number, type: JavaType, timeZone: string | undefined): string | Date {
  return convert(typeof value === 'number' ? dateFrom(value, type) : value, undefined, type, timeZone);
}

function convert(
  value: unknown,
  className: string | undefined,
  type: JavaType,
  timeZone: string | undefined,
  onInexact?: (date: Date) => void,
): string | Date {
  const isDate = type.kind === 'date' || isSqlDate(type.name);
  if (value instanceof Date)
    return isDate ? value : textAs(localTimeAt(value.getTime(), timeZone), type, timeZone);
  if (className === type.name) return checked(value as string, className);
  if (typeof value !== 'string' || (className && !className.startsWith('java.time.')))
    throw mismatch(`a ${type.name}`, value);
  let time = (className ? undefined : (patternOf(type) || undefined)?.read(value)) ?? parseUsual(value);
  if (!time) throw unreadable(value, type);
  const isInstant = className === 'java.time.Instant';
  if (isInstant) time = { ...localTimeAt(utcTime(time), timeZone), nano: time.nano };
  if (!isDate) return textAs(time, type, isInstant || time.offset === undefined ? timeZone : 'Z');
  // This call only validates: it throws for a date or a time that does not exist.
  localText(time);
  const date = dateOf(utcTime(time) - (time.offset ?? offsetOfLocal(utcTime(time), timeZone)));
  const isExact = (timeZone !== undefined || time.offset !== undefined) && (time.nano ?? 0) % 1e6 === 0;
  if (!isExact && type.kind === 'value') onInexact?.(date);
  return date;
}

const dateFrom = (number: number | bigint, { format }: JavaType): Date =>
  dateOf(Number(number) * (format === 'unixtime' ? 1000 : 1));

function unreadable(text: string, { name, format }: JavaType): ValueError {
  const advice = format === undefined ? "; declare its field's format" : ` in the format ${quote(format)}`;
  return new ValueError(`cannot read ${quote(text)} as a ${name}${advice}`);
}

function checked(text: string, className: string): string {
  VALUE_CLASSES.get(className)!.toFields(text);
  return text;
}

function localText(time: LocalTime): [date: string, time: string] {
  const parts = { ...EPOCH, ...time };
  return [
    checked(textOf('LocalDate', parts), 'java.time.LocalDate'),
    checked(textOf('LocalTime', parts), 'java.time.LocalTime'),
  ];
}

/**
 * Formats a time as the given `java.time` class. Throws if that would drop the date or the time of day, or if
 * the class needs a date and there is none.
 */
function textAs(time: LocalTime, { name }: JavaType, zone: string | undefined): string {
  const [date, clock] = localText(time);
  const hasDay = time.year !== undefined;
  if (hasDay === (name === 'java.time.LocalTime') || (name === 'java.time.LocalDate' && clock !== '00:00:00'))
    throw mismatch(`a ${name}`, hasDay ? `${date}T${clock}` : clock);
  if (name === 'java.time.LocalTime') return clock;
  if (name === 'java.time.LocalDate') return date;
  if (name === 'java.time.LocalDateTime') return `${date}T${clock}`;
  const offset = time.offset ?? offsetOfLocal(utcTime(time), zone);
  if (name === 'java.time.Instant')
    return textOf('Instant', { seconds: Math.floor((utcTime(time) - offset) / 1000), nanos: time.nano ?? 0 });
  const text = checked(`${date}T${clock}${formatOffset(offset / 1000)}`, name);
  const region = zone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
  return name === 'java.time.ZonedDateTime' && region.includes('/') ? `${text}[${region}]` : text;
}
