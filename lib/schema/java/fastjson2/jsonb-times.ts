import { checkInteger } from '../../scalars';
import type { JavaType } from '../definition/java-type';
import { formatOffset } from '../values/time-classes';
import type { ValueClass } from '../values/value-class';
import { VALUE_CLASSES } from '../values/value-classes';
import type { JsonbInput } from './jsonb-input';
import type { JsonbOutput } from './jsonb-output';
import { Tag } from './jsonb-tags';
import { offsetOfLocal, utcTime } from './local-times';

/** `Z`, `+08:00`, `UTC` or `GMT+08:00`. */
const FIXED_ZONE = /^(?:Z|(?:UTC?|GMT)?([+-]\d\d:\d\d(?::\d\d)?)?)$/;

type Parts = Record<string, number>;

const classOf = (name: string): ValueClass => VALUE_CLASSES.get(`java.time.${name}`)!;
export const textOf = (name: string, fields: object): string =>
  classOf(name).fromFields(fields as never) as string;
const partsOf = <Fields = Parts>(name: string, value: unknown): Fields =>
  classOf(name).toFields(value) as Fields;

const readDay = (input: JsonbInput): Parts => ({
  year: input.int16(),
  month: input.byte(),
  day: input.byte(),
});
const readClock = (input: JsonbInput): Parts => ({
  hour: input.byte(),
  minute: input.byte(),
  second: input.byte(),
  nano: input.int(),
});

export const isTimeTag = (tag: number): boolean =>
  tag === Tag.Instant || (tag >= Tag.LocalTime && tag <= Tag.ZonedDateTime);

/** Reads one of JSONB's `java.time` tokens. Returns the value as text, and its class name. */
export function readTime(input: JsonbInput, declared: JavaType): [string, string] {
  const tag = input.byte();
  const as = (name: string, fields: object): [string, string] => [textOf(name, fields), `java.time.${name}`];
  if (tag === Tag.Instant) return as('Instant', { seconds: input.long(), nanos: input.int() });
  if (tag === Tag.LocalDate) return as('LocalDate', readDay(input));
  if (tag === Tag.LocalTime) return as('LocalTime', readClock(input));
  const [day, clock] = [readDay(input), readClock(input)];
  const local = { date: textOf('LocalDate', day), time: textOf('LocalTime', clock) };
  if (tag === Tag.LocalDateTime) return as('LocalDateTime', local);
  const zoneId = input.string();
  const fixed = FIXED_ZONE.exec(zoneId);
  const offset = fixed
    ? (fixed[1] ?? 'Z')
    : formatOffset(offsetOfLocal(utcTime({ ...day, ...clock }), zoneId) / 1000);
  if (declared.name === 'java.time.OffsetTime')
    return as('OffsetTime', { localTime: local.time, zoneOffset: offset });
  const isOffsetOnly = declared.name === 'java.time.OffsetDateTime';
  const zoned = { dateTime: textOf('LocalDateTime', local), offset, zoneId };
  return as(isOffsetOnly ? 'OffsetDateTime' : 'ZonedDateTime', zoned);
}

function writeDay(output: JsonbOutput, tag: Tag, value: unknown): void {
  const { year, month, day } = partsOf('LocalDate', value);
  output.tagged(tag, (checkInteger(year, -32_768, 32_767) << 16) | (month << 8) | day, 4);
}

function writeClock(output: JsonbOutput, value: unknown): void {
  const { hour, minute, second, nano } = partsOf('LocalTime', value);
  output.tagged(hour, (minute << 8) | second, 2);
  output.int(nano);
}

function writeDateTime(output: JsonbOutput, tag: Tag, { date, time }: Record<string, unknown>): void {
  writeDay(output, tag, date);
  writeClock(output, time);
}

function writeZoned(output: JsonbOutput, local: Record<string, unknown>, zone: unknown): void {
  writeDateTime(output, Tag.ZonedDateTime, local);
  output.string(zone as string);
}

/** The writer for each class that has its own token. `fields` is the result of the class's `toFields`. */
export const TIME_WRITERS: Record<
  string,
  (output: JsonbOutput, fields: Record<string, unknown>, value: unknown) => void
> = {
  'java.time.Instant'(output, { seconds, nanos }) {
    output.byte(Tag.Instant);
    output.long(seconds);
    output.int(nanos as number);
  },
  'java.time.LocalDate': (output, _fields, value) => writeDay(output, Tag.LocalDate, value),
  'java.time.LocalTime'(output, _fields, value) {
    output.byte(Tag.LocalTime);
    writeClock(output, value);
  },
  'java.time.LocalDateTime': (output, fields) => writeDateTime(output, Tag.LocalDateTime, fields),
  'java.time.OffsetDateTime': (output, { dateTime, offset }) =>
    writeZoned(output, partsOf('LocalDateTime', dateTime), offset),
  'java.time.ZonedDateTime': (output, { dateTime, zoneId }) =>
    writeZoned(output, partsOf('LocalDateTime', dateTime), zoneId),
  'java.time.OffsetTime': (output, { localTime, zoneOffset }) =>
    writeZoned(output, { date: '1970-01-01', time: localTime }, zoneOffset),
};
