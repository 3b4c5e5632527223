import { kindOf, mismatch } from '../value-error';

type Fields = Record<string, never>;

/** A JDK class that is one JavaScript value, though Hessian sends it as an object. */
export interface ValueClass {
  /** The class that Hessian names. */
  readonly wireName: string;
  /** Field names with their Java types. */
  readonly fields: Readonly<Record<string, string>>;
  /** Throws for a value that is not of this class. */
  toFields(value: unknown): Record<string, unknown>;
  fromFields(fields: Fields): string | Date;
}

const HANDLES = 'com.alibaba.com.caucho.hessian.io.java8';
const MAX_DIGITS = 10_000;
const DATE = String.raw`([+-]?\d{4,9})-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])`;
const TIME = String.raw`([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?`;
const OFFSET = String.raw`(Z|[+-]\d\d:\d\d(?::\d\d)?)`;

const pad = (value: number, width = 2): string => String(value).padStart(width, '0');
const fraction = (nanos: number): string => (nanos ? `.${pad(nanos, 9).replace(/(000)+$/, '')}` : '');
const nanosOf = (digits = ''): number => Number(digits.padEnd(9, '0'));
const formatYear = (year: number): string =>
  (year < 0 ? '-' : year > 9999 ? '+' : '') + pad(Math.abs(year), 4);

/** A class whose value is text of one pattern. A `Date` is taken as its time in UTC. */
function textual(
  wireName: string,
  fields: ValueClass['fields'],
  [pattern, example]: [string, string],
  toFields: (groups: string[], text: string) => Record<string, unknown>,
  fromFields: (fields: Fields) => string,
): ValueClass {
  const form = new RegExp(`^(?:${pattern})$`);
  return {
    wireName,
    fields,
    fromFields,
    toFields(value) {
      const isDate = kindOf(value) === 'Date' && !Number.isNaN(Number(value));
      const text = isDate
        ? (value as Date).toISOString()
        : typeof value === 'bigint' || Number.isFinite(value)
          ? String(value)
          : value;
      const match = typeof text === 'string' && text.length <= MAX_DIGITS && form.exec(text);
      if (!match) throw mismatch(`text such as "${example}"`, value);
      return toFields(match.slice(1), text);
    },
  };
}

const handle = (
  name: string,
  ...rest: Parameters<typeof textual> extends [string, ...infer Rest] ? Rest : never
): [string, ValueClass] => [`java.time.${name}`, textual(`${HANDLES}.${name}Handle`, ...rest)];

const wrapsText = (name: string, form: [string, string]): [string, ValueClass] => [
  name,
  textual(
    name,
    { value: 'String' },
    form,
    (_groups, value) => ({ value }),
    ({ value }) => String(value),
  ),
];

const wrapsDate = (name: string): [string, ValueClass] => [
  name,
  {
    wireName: name,
    fields: { value: 'java.util.Date' },
    toFields: (value) => ({ value }),
    fromFields: ({ value }) => value,
  },
];

const bigInteger = textual(
  'java.math.BigInteger',
  { signum: 'int', mag: 'int[]' },
  [String.raw`[+-]?\d+`, '123'],
  (_groups, text) => {
    const value = BigInt(text);
    const mag: number[] = [];
    for (let rest = value < 0n ? -value : value; rest > 0n; rest >>= 32n)
      mag.unshift(Number(BigInt.asIntN(32, rest)));
    return { signum: Math.sign(Number(value)), mag };
  },
  (fields) => {
    const { signum, mag, value } = fields as { signum?: number; mag?: number[]; value?: string };
    if (typeof value === 'string') return value;
    // Decimal conversion takes more than linear time.
    if (!Array.isArray(mag) || mag.length > MAX_DIGITS / 9)
      throw mismatch(`a BigInteger of at most ${MAX_DIGITS} digits`, mag);
    const magnitude = BigInt(`0x0${mag.map((word) => (word >>> 0).toString(16).padStart(8, '0')).join('')}`);
    return String(signum! < 0 ? -magnitude : magnitude);
  },
);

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

function formatOffset({ seconds }: Fields): string {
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

/** By the name they are declared under. The `java.time` ones are ISO 8601 text, as their `parse` methods read it. */
export const VALUE_CLASSES: ReadonlyMap<string, ValueClass> = new Map([
  wrapsText('java.math.BigDecimal', [String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,9})?`, '12.50']),
  wrapsText('java.util.UUID', [
    '[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}',
    '123e4567-e89b-12d3-a456-426614174000',
  ]),
  ['java.math.BigInteger', bigInteger],
  ...['java.sql.Date', 'java.sql.Time', 'java.sql.Timestamp'].map(wrapsDate),
  handle(
    'Instant',
    SECONDS,
    [String.raw`(${DATE}T\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?${OFFSET}`, '2024-01-31T10:15:30Z'],
    ([local, , , , digits, offset]) => ({
      seconds: Date.parse(local + offset) / 1000,
      nanos: nanosOf(digits),
    }),
    ({ seconds, nanos }) => new Date(Number(seconds) * 1000).toISOString().replace('.000', fraction(nanos)),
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
    ([year, month, day]) => ({ year: +year, month: +month, day: +day }),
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
  handle('ZoneOffset', { seconds: INT }, [OFFSET, '+01:00'], offsetFields, formatOffset),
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
]);

/** The declared name for each class that Hessian names. */
export const VALUE_CLASS_NAMES: ReadonlyMap<string, string> = new Map(
  [...VALUE_CLASSES].map(([name, { wireName }]) => [wireName, name]),
);
