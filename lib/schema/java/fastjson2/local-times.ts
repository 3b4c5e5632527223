import { quote } from '../../../support/quote';
import { DAY_MS, zoneNamed } from '../../dates';
import { ValueError } from '../../value-error';

/** What a calendar and a clock show. Without a `year` it has no day. */
export interface LocalTime {
  year?: number;
  month?: number;
  day?: number;
  hour?: number;
  minute?: number;
  second?: number;
  nano?: number;
  /** From UTC, in ms. */
  offset?: number;
}

/** Has the parts that a time lacks. */
export const EPOCH = { year: 1970, month: 1, day: 1, hour: 0, minute: 0, second: 0, nano: 0 };

/** The time at which UTC shows this. */
export function utcTime(time: LocalTime): number {
  const { year, month, day, hour, minute, second, nano } = { ...EPOCH, ...time };
  const clock = ((hour * 60 + minute) * 60 + second) * 1000 + Math.floor(nano / 1e6);
  return new Date(0).setUTCFullYear(year, month - 1, day) + clock;
}

/** Without a zone, this process's own is taken, as a Java consumer in its place would. */
export function localTimeAt(ms: number, zone: string | undefined): LocalTime {
  const offset = offsetsIn(zone)(ms);
  const date = new Date(ms + offset);
  return {
    year: date.getUTCFullYear(),
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
    nano: date.getUTCMilliseconds() * 1e6,
    offset,
  };
}

/** In ms. Of a time that comes twice when the clocks change, Java takes the first. */
export function offsetOfLocal(local: number, zone: string | undefined): number {
  const offsetAt = offsetsIn(zone);
  const before = offsetAt(local - DAY_MS);
  return offsetAt(local - before) === before ? before : offsetAt(local + DAY_MS);
}

function offsetsIn(zone: string | undefined): (time: number) => number {
  try {
    // One spelling of each, as they are kept.
    return zone === undefined ? ownOffset : zoneNamed(zone.toLowerCase());
  } catch {
    throw new ValueError(`is in the unknown time zone ${quote(zone!)}`);
  }
}

/** `getTimezoneOffset` drops the seconds that offsets had before standard time. */
function ownOffset(time: number): number {
  const date = new Date(time);
  const midnight = new Date(0).setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate());
  const seconds = (date.getHours() * 60 + date.getMinutes()) * 60 + date.getSeconds();
  return midnight + seconds * 1000 + date.getMilliseconds() - time;
}
