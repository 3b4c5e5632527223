import { quote } from '../support/quote';
import { kindOf, mismatch, ValueError } from './value-error';

export const DAY_MS = 86_400_000;
const OFFSET = /^(?:Z|(?:GMT|UTC)?(?:([+-])(1[0-8]|0?\d)(?::?([0-5]\d)(?::([0-5]\d))?)?)?)$/i;
const DATE_TIME =
  /^((?:\d{4}|[+-]\d{6})-\d\d-(\d\d))(?:[T ](\d\d:\d\d(?::\d\d)?)(?:[.,](\d+))? ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
/** 2024, 202401, 20240131, 202401311015 and 20240131101530 are more likely dates than milliseconds. */
const COMPACT_DATE = /^(?:19|20)\d\d(?:[01]\d(?:[0-3]\d(?:\d{4}|\d{6})?)?)?$/;

/** The offset from UTC, in ms, that a zone has at a time. */
type Zone = (time: number) => number;

/** A cache by name. It stays small, because only zones that exist are added. */
const regions = new Map<string, Zone>();

/** Returns the zone for an IANA name or an offset. Throws for any other name. */
export function zoneNamed(name: string): Zone {
  if (name && OFFSET.test(name)) return () => offsetOf(name);
  if (!regions.has(name)) regions.set(name, regionalZone(name));
  return regions.get(name)!;
}

function regionalZone(timeZone: string): Zone {
  try {
    const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    return (time) => offsetOf(format.formatToParts(time).find(({ type }) => type === 'timeZoneName')!.value);
  } catch {
    throw new Error(
      `timeZone must be a zone such as "Asia/Shanghai" or "+08:00"; got ${quote(String(timeZone))}`,
    );
  }
}

/** Returns the offset in ms for text such as `Z` or `+08:00`, and NaN for any other text. */
export function offsetOf(text: string): number {
  const [match, sign, hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(text) ?? [];
  if (match === undefined) return NaN;
  return (sign === '-' ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/**
 * Reads a Date, ms since the epoch, or ISO 8601 text. A time without an offset needs `timeZone`. A day alone
 * is midnight in `timeZone`, or else in UTC.
 */
export function checkDate(value: unknown, timeZone?: string): Date {
  const date = new Date(millisOf(value, timeZone));
  if (Number.isNaN(date.getTime()))
    throw mismatch('a Date, ms since the epoch, or ISO 8601 text such as "2024-01-31T10:15:30+08:00"', value);
  return date;
}

function millisOf(value: unknown, timeZone?: string): number {
  if (typeof value === 'string') return timeOf(value, timeZone);
  return kindOf(value) === 'Date' || Number.isInteger(value) ? Number(value) : NaN;
}

/**
 * Converts milliseconds that are given as text, as in a URL, to a number. Returns any other value unchanged.
 */
export function millisFromText(value: unknown): unknown {
  const isMillis = typeof value === 'string' && /^-?\d{1,16}$/.test(value) && !COMPACT_DATE.test(value);
  return isMillis ? Number(value) : value;
}

function timeOf(text: string, timeZone?: string): number {
  const [, date, day, clock, fraction = '', offset] = DATE_TIME.exec(text) ?? [];
  if (date === undefined) return NaN;
  const local = Date.parse(`${date}T${clock ?? '00:00'}${fraction && `.${fraction}`}Z`);
  // Check the day, because `Date.parse` reads 31 April as 1 May.
  if (Number.isNaN(local) || new Date(date).getUTCDate() !== Number(day))
    throw new ValueError(`${quote(text)} is not a day and time that exists`);
  if (offset) return local - offsetOf(offset);
  if (timeZone !== undefined) return timeInZone(local, timeZone, text);
  if (clock === undefined) return local;
  throw new ValueError(
    `${quote(text)} has no offset; add one, such as Z or +08:00, or set the timeZone option`,
  );
}

function timeInZone(local: number, timeZone: string, text: string): number {
  const offsetAt = zoneNamed(timeZone);
  const offsets = new Set([offsetAt(local - DAY_MS), offsetAt(local + DAY_MS)]);
  const fitting = [...offsets].filter((offset) => offsetAt(local - offset) === offset);
  if (fitting.length === 1) return local - fitting[0];
  const fault = fitting.length === 0 ? 'is skipped' : 'comes twice';
  throw new ValueError(`${quote(text)} ${fault} when the clocks change in ${timeZone}; add an offset`);
}
