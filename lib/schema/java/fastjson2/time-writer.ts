import { checkDate } from '../../dates';
import { ValueError } from '../../value-error';
import { quote } from '../../../support/quote';
import type { TypeOfKind } from '../definition/java-type';
import { isSqlDate } from '../definition/jdk-classes';
import { normalForm } from '../values/value-class';
import { parseUsual, patternOf } from './date-patterns';
import type { JsonbOutput } from './jsonb-output';
import { localTimeAt, utcTime } from './local-times';

/** With these formats, Java also reads the native `OffsetDateTime` token, which loses no precision. */
const NATIVE_FORMATS = ['yyyy-MM-dd HH:mm:ss', 'yyyyMMddHHmmss', 'iso8601'];

/**
 * Writes a time in its field's format if Java can read it in no other form. Otherwise it writes nothing and
 * returns false.
 */
export function writeFormatted(
  output: JsonbOutput,
  value: unknown,
  type: TypeOfKind<'value'>,
  timeZone: string | undefined,
): boolean {
  const format = type.format!;
  if (isSqlDate(type.name) && format === 'unixtime') {
    output.long(Math.floor(Number(checkDate(value, timeZone)) / 1000));
    return true;
  }
  if (type.name !== 'java.time.OffsetDateTime' || NATIVE_FORMATS.includes(format)) return false;
  const time = parseUsual(normalForm(value, type.valueClass) as string)!;
  const ms = utcTime(time) - time.offset!;
  if (format === 'millis' || format === 'unixtime') {
    output.long(format === 'millis' ? ms : Math.floor(ms / 1000));
    return true;
  }
  const pattern = patternOf(type);
  if (!pattern) throw new ValueError(`its format ${quote(format)} is not supported`);
  // Java reads a time without an offset in its own zone.
  output.string(pattern.write(pattern.hasOffset ? time : { ...localTimeAt(ms, timeZone), nano: time.nano }));
  return true;
}
