import { offsetOf } from '../../dates';
import { oncePerType } from '../definition/java-type';
import { formatOffset } from '../values/time-classes';
import { type LocalTime, utcTime } from './local-times';

type Parts = LocalTime & { isAfternoon?: boolean };
/**
 * One part of a pattern: the source of its regular expression, and the functions that format and parse it.
 */
type Part = [source: string, write: (time: Required<LocalTime>) => string, read?: (text: string) => Parts];

export interface DatePattern {
  readonly hasOffset: boolean;
  read(text: string): LocalTime | undefined;
  write(time: LocalTime): string;
}

const MONTHS = 'January February March April May June July August September October November December'.split(
  ' ',
);
const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
const OFFSET = String.raw`Z|(?:GMT|UTC)?[+-]\d\d?(?::?\d\d){0,2}|GMT|UTC`;
const PATTERN_PART = /'((?:[^']|'')*)'|([A-Za-z])\2*|./gsu;
const MAX_TEXT_LENGTH = 200;

const pad = (value: number, width: number): string => String(value).padStart(width, '0');
const nanosOf = (digits: string): number => Number(digits.padEnd(9, '0'));
const named = (name: string, width: number): string => (width === 4 ? name : name.slice(0, 3));

/**
 * Builds a numeric part. The value is taken modulo `cycle`, and `zero` is written in place of 0, so that an
 * hour can run from 1 to 12.
 */
const numeric =
  (key: keyof LocalTime, cycle = Infinity, zero = 0) =>
  (width: number): Part => [
    width === 1 ? '\\d{1,2}' : `\\d{${width}}`,
    (time) => pad(time[key] % cycle || zero, width),
    (text) => ({ [key]: Number(text) % cycle }),
  ];
const year = (width: number): Part =>
  width === 2
    ? ['\\d\\d', (time) => pad(time.year % 100, 2), (text) => ({ year: 2000 + Number(text) })]
    : ['[+-]\\d{4,9}|\\d{4}', (time) => pad(time.year, 4), (text) => ({ year: Number(text) })];
const monthOf = (name: string): number =>
  parseInt(name) || MONTHS.findIndex((each) => each.toLowerCase().startsWith(name.toLowerCase())) + 1;
const month = (width: number): Part =>
  width <= 2
    ? numeric('month')(width)
    : [
        '[A-Za-z]{3,9}|\\d{1,2}月',
        (time) => named(MONTHS[time.month - 1], width),
        (text) => ({ month: monthOf(text) }),
      ];
/**
 * Builds an offset part. `hasColon` writes `+08:00` instead of `+0800`, and `hasZ` writes `Z` instead of
 * `+0000`.
 */
const offset = (hasColon: boolean, hasZ: boolean, isShort = false): Part => [
  OFFSET,
  (time) => {
    const text = time.offset === 0 && !hasZ ? '+00:00' : formatOffset(time.offset / 1000);
    return hasColon ? text : (isShort ? text.replace(/:00$/, '') : text).replaceAll(':', '');
  },
  (text) => ({ offset: offsetOf(text) }),
];

/**
 * The supported pattern letters of Java's `DateTimeFormatter`. Names are written in English. Months, weekdays
 * and AM/PM are also read in Chinese.
 */
const LETTERS: Partial<Record<string, (width: number) => Part>> = {
  y: year,
  u: year,
  M: month,
  L: month,
  d: numeric('day'),
  H: numeric('hour'),
  k: numeric('hour', 24, 24),
  K: numeric('hour', 12),
  h: numeric('hour', 12, 12),
  m: numeric('minute'),
  s: numeric('second'),
  S: (width) => [
    `\\d{${Math.min(width, 9)}}`,
    ({ nano }) => pad(nano, 9).slice(0, width),
    (text) => ({ nano: nanosOf(text) }),
  ],
  a: () => [
    '[AaPp][Mm]|[上下]午',
    ({ hour }) => (hour < 12 ? 'AM' : 'PM'),
    (text) => ({ isAfternoon: /^[Pp下]/.test(text) }),
  ],
  E: (width) => ['\\p{L}{1,12}', (time) => named(WEEKDAYS[new Date(utcTime(time)).getUTCDay()], width)],
  X: (width) => offset(width === 3 || width === 5, true, width === 1),
  x: (width) => offset(width === 3 || width === 5, false, width === 1),
  Z: (width) => offset(width === 5, width === 5),
};

/**
 * Compiles a type's format. Returns false if the format has no letters, has an unsupported letter, or has a
 * 12-hour clock without AM/PM.
 */
export const patternOf = oncePerType(({ format = '' }): DatePattern | false => {
  const matches = [...format.matchAll(PATTERN_PART)];
  const letters = matches.map(([, , letter]) => letter ?? '').join('');
  if (!letters || [...letters].some((letter) => !LETTERS[letter])) return false;
  if (/[hK]/.test(letters) && !letters.includes('a')) return false;
  const parts = matches.map(([whole, quoted, letter]): Part => {
    if (letter) return LETTERS[letter]!(whole.length);
    const text = quoted === undefined ? whole : quoted.replaceAll("''", "'") || "'";
    return [text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&'), () => text];
  });
  const form = new RegExp(`^${parts.map(([source]) => `(${source})`).join('')}$`, 'u');
  return {
    hasOffset: /[XxZ]/.test(letters),
    write: (time) => parts.map(([, write]) => write(time as Required<LocalTime>)).join(''),
    read(text) {
      const match = text.length <= MAX_TEXT_LENGTH && form.exec(text);
      if (!match) return undefined;
      const { isAfternoon, ...time }: Parts = Object.assign(
        {},
        ...parts.map(([, , read], index) => read?.(match[index + 1])),
      );
      return isAfternoon ? { ...time, hour: ((time.hour ?? 0) % 12) + 12 } : time;
    },
  };
});

const CLOCK = String.raw`(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?`;
const ZONE = String.raw` ?(${OFFSET})?(?:\[[\w/+:.~-]+\])?`;
/** All these expressions have the same capture groups, in the same order. */
const USUAL_FORMS = [
  String.raw`([+-]\d{4,9}|\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?(?:[T ]${CLOCK}${ZONE})?`,
  String.raw`(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(?:(\d\d)(\d{3})?)?${ZONE})?`,
  `()()()${CLOCK}${ZONE}`,
].map((source) => new RegExp(`^${source}$`));

/**
 * Parses a date or a time without a declared pattern. It accepts ISO 8601 and other forms that begin with the
 * year, because those are not ambiguous.
 */
export function parseUsual(text: string): LocalTime | undefined {
  for (const form of text.length <= MAX_TEXT_LENGTH ? USUAL_FORMS : []) {
    const [match, years, months, days, hour = 0, minute = 0, second = 0, fraction = '', zone] =
      form.exec(text) ?? [];
    if (match === undefined) continue;
    return {
      ...(years && { year: +years, month: +months, day: +days }),
      hour: +hour,
      minute: +minute,
      second: +second,
      nano: nanosOf(fraction),
      offset: zone === undefined ? undefined : offsetOf(zone),
    };
  }
  return undefined;
}
