import { shortestFloat } from '../../scalars';
import type { JavaType, TypeOfKind } from '../definition/java-type';
import { dateOf } from '../values/reading/byte-input';
import type { JsonbInput } from './jsonb-input';
import { readBigInteger, readDecimal, writeBigInteger, writeDecimal } from './jsonb-numbers';
import type { JsonbOutput } from './jsonb-output';
import { Tag } from './jsonb-tags';
import { isTimeTag, readTime, TIME_WRITERS } from './jsonb-times';

const UUID = 'java.util.UUID';

/**
 * Reads a scalar other than a string, an int or a long. Also returns its Java class if the JavaScript value
 * does not show it.
 */
export function readScalar(input: JsonbInput, declared: JavaType): [unknown, string?] {
  const tag = input.tag();
  if (tag === Tag.Decimal || tag === Tag.WholeDecimal) return [readDecimal(input), 'java.math.BigDecimal'];
  if (tag === Tag.BigInteger || tag === Tag.SmallBigInteger)
    return [String(readBigInteger(input)), 'java.math.BigInteger'];
  if (isTimeTag(tag)) return readTime(input, declared);
  input.position++;
  switch (tag) {
    case Tag.Null:
      return [null];
    case Tag.True:
    case Tag.False:
      return [tag === Tag.True];
    case Tag.Double:
      return [input.float64(), 'Double'];
    case Tag.WholeDouble:
      return [Number(input.long()), 'Double'];
    case Tag.DoubleZero:
    case Tag.DoubleOne:
      return [tag - Tag.DoubleZero, 'Double'];
    case Tag.Float:
      return [shortestFloat(input.float32()), 'Float'];
    case Tag.WholeFloat:
      return [shortestFloat(input.int()), 'Float'];
    case Tag.Int16:
      return [input.int16(), 'Short'];
    case Tag.Int8:
      return [input.int8(), 'Byte'];
    case Tag.Char:
      return [String.fromCharCode(input.int()), 'Character'];
    case Tag.Millis:
      return [dateOf(input.int64())];
    case Tag.Seconds:
    case Tag.Minutes:
      return [dateOf(input.int32() * (tag === Tag.Seconds ? 1000 : 60_000))];
    case Tag.Binary: {
      const bytes = input.bytes(input.count());
      return [declared.name === UUID ? uuidOf(bytes) : bytes];
    }
    default:
      input.position--;
      throw input.unexpected('a value');
  }
}

const uuidOf = (bytes: Buffer): string =>
  bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/** Whether JSONB has a token of its own for this class of `java.time`. */
export const hasToken = ({ name }: JavaType): boolean => Object.hasOwn(TIME_WRITERS, name);

/** Writes a value class such as `BigDecimal` or `LocalDate`. The caller handles the `java.sql` classes. */
export function writeValueClass(
  output: JsonbOutput,
  value: unknown,
  { name, valueClass }: TypeOfKind<'value'>,
): void {
  const fields = valueClass.toFields(value);
  if (Object.hasOwn(TIME_WRITERS, name)) return TIME_WRITERS[name](output, fields, value);
  const text = valueClass.fromFields(fields as never) as string;
  if (name === 'java.math.BigDecimal') writeDecimal(output, text);
  else if (name === 'java.math.BigInteger') writeBigInteger(output, BigInt(text));
  else if (name === UUID) output.binary(Buffer.from(text.replaceAll('-', ''), 'hex'));
  else output.string(text);
}
