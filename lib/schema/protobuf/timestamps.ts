import { ValueError } from '../value-error';

interface Timestamp {
  seconds: string | number | bigint;
  nanos: number;
}

/** The nanoseconds of decoded Dates, which hold only milliseconds. They are sent again unless the Date has changed. */
const finerParts = new WeakMap<Date, { time: number; nanos: number }>();

export function dateOf({ seconds, nanos }: Timestamp): Date {
  const date = new Date(Number(seconds) * 1000 + Math.floor(nanos / 1e6));
  const time = date.getTime();
  if (Number.isNaN(time) || nanos < 0 || nanos >= 1e9)
    throw new ValueError(`${seconds} s and ${nanos} ns make no Date; it needs timestamps: 'object'`);
  if (nanos % 1e6 !== 0) finerParts.set(date, { time, nanos });
  return date;
}

export function timestampOf(date: Date): Timestamp {
  const time = date.getTime();
  if (Number.isNaN(time)) throw new ValueError('is an invalid Date');
  const seconds = Math.floor(time / 1000);
  const finer = finerParts.get(date);
  return { seconds, nanos: finer?.time === time ? finer.nanos : (time - seconds * 1000) * 1e6 };
}
