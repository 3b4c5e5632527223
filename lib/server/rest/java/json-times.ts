import type { JavaType } from '../../../schema/java/definition/java-type';
import { parseUsual, patternOf } from '../../../schema/java/fastjson2/date-patterns';
import { localTimeAt, offsetOfLocal, utcTime } from '../../../schema/java/fastjson2/local-times';

/** A date or a time as fastjson2 writes it: in its field's format, or else with a space and in the local zone. */
export function timeToJson(value: Date | string, type: JavaType, zone: string | undefined): string {
  const { name, format } = type;
  const isText = typeof value === 'string';
  const given = isText ? parseUsual(value) : localTimeAt(value.getTime(), zone);
  if (!given) return JSON.stringify(value);
  const ms = utcTime(given) - (given.offset ?? offsetOfLocal(utcTime(given), zone));
  if (format === 'millis') return String(ms);
  if (format === 'unixtime') return String(Math.floor(ms / 1000));
  const pattern = format !== undefined && patternOf(type);
  const local = name === 'java.time.Instant' ? { ...localTimeAt(ms, zone), nano: given.nano } : given;
  if (pattern) return JSON.stringify(pattern.write(local));
  if (isText) return JSON.stringify(name === 'java.time.LocalDateTime' ? value.replace('T', ' ') : value);
  if (format === 'iso8601') return JSON.stringify(value);
  const [day, clock] = new Date(utcTime(local)).toISOString().split(/T|\.?0{0,3}Z/);
  return JSON.stringify(name === 'java.sql.Date' && clock === '00:00:00' ? day : `${day} ${clock}`);
}
