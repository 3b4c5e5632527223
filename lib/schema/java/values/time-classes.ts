import { ValueError } from '../../value-error';
import { HESSIAN_PACKAGE } from '../definition/jdk-classes';
import { dateOf } from './reading/byte-input';
import { type Fields, textual, type ValueClass } from './value-class';

const HANDLES = `${HESSIAN_PACKAGE}.java8`;
const DATE = String.raw`([+-]?\d{4,9})-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])`;
const TIME = String.raw`([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?`;
const OFFSET = String.raw`(Z|[+-]\d\d:\d\d(?::\d\d)?)`;

const pad = (value: number, width = 2): string => String(value).padStart(width, '0');
const fraction = (nanos: number): string => (nanos ? `.${pad(nanos, 9).replace(/(000)+$/, '')}` : '');
const nanosOf = (digits = ''): number => Number(digits.padEnd(9, '0'));

function formatYear(year: number): string {
  if (year < 0) return `-${pad(-year, 4)}`;
  return year > 9999 ? `+${year}` : pad(year, 4);
}

const handle = (
  name: string,
  ...rest: Parameters<typeof textual> extends [string, ...infer Rest] ? Rest : never
): [string, ValueClass] => [`java.time.${name}`, textual(`${HANDLES}.${name}Handle`, ...rest)];

function dateFields([year, month, day]: string[]): Record<string, unknown> {
  // Check the day in an equivalent year that `Date` can represent: the calendar repeats every 400 years.
  if (+day > new Date(Date.UTC(2000 + (+year % 400), +month, 0)).getUTCDate())
    throw new ValueError(`${year}-${month}-${day} is not a day that exists`);
  return { year: +year, month: +month, day: +day };
}

function durationFields([sign, days, hours, minutes, minus, seconds, digits]: string[]): Record<
  string,
  unknown
> {
  const whole =
    ((BigInt(days ?? 0) * 24n + BigInt(hours ?? 0)) * 60n + BigInt(minutes ?? 0)) * 60_000_000_000n;
  const rest = BigInt(seconds ?? 0) * 1_000_000_000n + BigInt(nanosOf(digits));
  const total = (whole + (minus ? -rest : rest)) * (sign ? -1n : 1n);
  const nanos = ((total % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n;
  return { seconds: (total - nanos) / 1_000_000_000n, nanos: Number(nanos) };
}

function formatDuration({ seconds, nanos }: Fields): string {
  const total = BigInt(seconds) * 1_000_000_000n + BigInt(nanos);
  const size = total < 0n ? -total : total;
  return `PT${total < 0n ? '-' : ''}${size / 1_000_000_000n}${fraction(Number(size % 1_000_000_000n))}S`;
}

export function formatOffset(seconds: number): string {
  const size = Math.abs(seconds);
  const parts = [Math.floor(size / 3600), Math.floor(size / 60) % 60, ...(size % 60 ? [size % 60] : [])];
  return size === 0 ? 'Z' : (seconds < 0 ? '-' : '+') + parts.map((part) => pad(part)).join(':');
}

function offsetFields([text]: string[]): Record<string, unknown> {
  const [hours = 0, minutes = 0, seconds = 0] = text === 'Z' ? [] : text.slice(1).split(':').map(Number);
  return { seconds: (text[0] === '-' ? -1 : 1) * (hours * 3600 + minutes * 60 + seconds) };
}

const INT = 'int';
const SECONDS = { seconds: 'long', nanos: INT };
const ZONED = { dateTime: 'java.time.LocalDateTime', offset: 'java.time.ZoneOffset' };
const LOCAL = String.raw`([^Z[]+?T[\d:.]+)`;

/** The classes of `java.time`, as the ISO 8601 text that their `parse` methods read. */
export const TIME_CLASSES: readonly [string, ValueClass][] = [
  handle(
    'Instant',
    SECONDS,
    [String.raw`(${DATE}T\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?${OFFSET}`, '2024-01-31T10:15:30Z'],
    ([local, year, month, day, digits, offset]) => {
      dateFields([year, month, day]);
      return { seconds: Date.parse(local + offset) / 1000, nanos: nanosOf(digits) };
    },
    ({ seconds, nanos }) =>
      dateOf(Number(seconds) * 1000)
        .toISOString()
        .replace('.000', fraction(nanos)),
  ),
  handle(
    'Duration',
    SECONDS,
    [
      String.raw`(-)?P(?=.)(?:(-?\d+)D)?(?:T(?:(-?\d+)H)?(?:(-?\d+)M)?(?:(-)?(\d+)(?:\.(\d{1,9}))?S)?)?`,
      'PT1.5S',
    ],
    durationFields,
    formatDuration,
  ),
  handle(
    'LocalDate',
    { year: INT, month: INT, day: INT },
    [DATE, '2024-01-31'],
    dateFields,
    ({ year, month, day }) => `${formatYear(year)}-${pad(month)}-${pad(day)}`,
  ),
  handle(
    'LocalTime',
    { hour: INT, minute: INT, second: INT, nano: INT },
    [TIME, '10:15:30'],
    ([hour, minute, second = '0', digits]) => ({
      hour: +hour,
      minute: +minute,
      second: +second,
      nano: nanosOf(digits),
    }),
    ({ hour, minute, second, nano }) => `${pad(hour)}:${pad(minute)}:${pad(second)}${fraction(nano)}`,
  ),
  handle(
    'LocalDateTime',
    { date: 'java.time.LocalDate', time: 'java.time.LocalTime' },
    [String.raw`([^T ]+)[T ]([\d:.]+)`, '2024-01-31T10:15:30'],
    ([date, time]) => ({ date, time }),
    ({ date, time }) => `${date}T${time}`,
  ),
  handle('ZoneOffset', { seconds: INT }, [OFFSET, '+01:00'], offsetFields, ({ seconds }) =>
    formatOffset(seconds),
  ),
  handle(
    'ZoneId',
    { zoneId: 'String' },
    [String.raw`([\w/+:.~-]+)`, 'Europe/Paris'],
    ([zoneId]) => ({ zoneId }),
    ({ zoneId }) => zoneId,
  ),
  handle(
    'OffsetDateTime',
    ZONED,
    [LOCAL + OFFSET, '2024-01-31T10:15:30+01:00'],
    ([dateTime, offset]) => ({ dateTime, offset }),
    ({ dateTime, offset }) => `${dateTime}${offset}`,
  ),
  handle(
    'ZonedDateTime',
    { ...ZONED, zoneId: 'String' },
    [String.raw`${LOCAL}${OFFSET}(?:\[(.+)\])?`, '2024-01-31T10:15:30+01:00[Europe/Paris]'],
    ([dateTime, offset, zoneId = offset]) => ({ dateTime, offset, zoneId }),
    ({ dateTime, offset, zoneId }) =>
      `${dateTime}${offset}${zoneId && zoneId !== offset ? `[${zoneId}]` : ''}`,
  ),
  handle(
    'OffsetTime',
    { localTime: 'java.time.LocalTime', zoneOffset: 'java.time.ZoneOffset' },
    [String.raw`([\d:.]+)${OFFSET}`, '10:15:30+01:00'],
    ([localTime, zoneOffset]) => ({ localTime, zoneOffset }),
    ({ localTime, zoneOffset }) => `${localTime}${zoneOffset}`,
  ),
  handle(
    'Period',
    { years: INT, months: INT, days: INT },
    [String.raw`P(?=.)(?:(-?\d+)Y)?(?:(-?\d+)M)?(?:(-?\d+)D)?`, 'P1Y2M3D'],
    ([years = '0', months = '0', days = '0']) => ({ years: +years, months: +months, days: +days }),
    ({ years, months, days }) => `P${years}Y${months}M${days}D`,
  ),
  handle(
    'Year',
    { year: INT },
    [String.raw`([+-]?\d{1,9})`, '2024'],
    ([year]) => ({ year: +year }),
    ({ year }) => formatYear(year),
  ),
  handle(
    'YearMonth',
    { year: INT, month: INT },
    [String.raw`([+-]?\d{4,9})-(\d\d)`, '2024-01'],
    ([year, month]) => ({ year: +year, month: +month }),
    ({ year, month }) => `${formatYear(year)}-${pad(month)}`,
  ),
  handle(
    'MonthDay',
    { month: INT, day: INT },
    [String.raw`--(\d\d)-(\d\d)`, '--01-31'],
    ([month, day]) => ({ month: +month, day: +day }),
    ({ month, day }) => `--${pad(month)}-${pad(day)}`,
  ),
];
