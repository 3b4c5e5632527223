import { quote } from '../../../support/quote';
import { DAY_MS, zoneNamed } from '../../dates';
import { ValueError } from '../../value-error';

/** The parts of a local date and time. Without `year`, it is only a time of day. */
export interface LocalTime {
  year?: number;
  month?: number;
  day?: number;
  hour?: number;
  minute?: number;
  second?: number;
  nano?: number;
  /** The offset from UTC in milliseconds. */
  offset?: number;
}

/** The defaults for the missing parts of a `LocalTime`. */
export const EPOCH = { year: 1970, month: 1, day: 1, hour: 0, minute: 0, second: 0, nano: 0 };

/** Returns epoch milliseconds for the parts read as UTC. It ignores `offset`. */
export function utcTime(time: LocalTime): number {
  const { year, month, day, hour, minute, second, nano } = { ...EPOCH, ...time };
  const clock = ((hour * 60 + minute) * 60 + second) * 1000 + Math.floor(nano / 1e6);
  return new Date(0).setUTCFullYear(year, month - 1, day) + clock;
}

/** Returns the local time at an instant. The default zone is that of this process, as in a Java consumer. */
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

/**
 * Returns the zone's offset in milliseconds at a local time. If that time occurs twice because the clocks
 * change, this takes the first, as Java does.
 */
export function offsetOfLocal(local: number, zone: string | undefined): number {
  const offsetAt = offsetsIn(zone);
  const before = offsetAt(local - DAY_MS);
  return offsetAt(local - before) === before ? before : offsetAt(local + DAY_MS);
}

function offsetsIn(zone: string | undefined): (time: number) => number {
  try {
    // Zones are cached by name, so use lower case to keep one entry for each zone.
    return zone === undefined ? ownOffset : zoneNamed(zone.toLowerCase());
  } catch {
    throw new ValueError(`is in the unknown time zone ${quote(zone!)}`);
  }
}

/**
 * Returns the offset of this process's zone in milliseconds. `getTimezoneOffset` is not used, because it
 * drops the seconds that historical offsets have.
 */
function ownOffset(time: number): number {
  const date = new Date(time);
  const midnight = new Date(0).setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate());
  const seconds = (date.getHours() * 60 + date.getMinutes()) * 60 + date.getSeconds();
  return midnight + seconds * 1000 + date.getMilliseconds() - time;
}
