import { ValueError } from '../../value-error';
import { MAX_DIGITS } from '../values/value-class';
import type { JsonbInput } from './jsonb-input';
import type { JsonbOutput } from './jsonb-output';
import { Tag } from './jsonb-tags';

/** The size limit in bytes. One byte holds about 2.4 decimal digits. */
const MAX_BYTES = Math.ceil(MAX_DIGITS / 2.4);

export function readBigInteger(input: JsonbInput): bigint {
  if (!input.take(Tag.BigInteger)) {
    input.take(Tag.SmallBigInteger);
    return BigInt(input.long());
  }
  const size = input.count();
  // Limit the size, because the conversion to decimal text takes more than linear time.
  if (size > MAX_BYTES) throw new ValueError(`is a number of more than ${MAX_DIGITS} digits`);
  return BigInt.asIntN(size * 8, BigInt(`0x0${input.bytes(size).toString('hex')}`));
}

export function writeBigInteger(output: JsonbOutput, value: bigint): void {
  if (value === BigInt.asIntN(64, value)) {
    output.byte(Tag.SmallBigInteger);
    return output.long(value);
  }
  // The size includes room for the sign bit.
  const size = Math.floor(value.toString(16).length / 2) + 1;
  output.sized(Tag.BigInteger, size);
  output.raw(
    Buffer.from(
      BigInt.asUintN(size * 8, value)
        .toString(16)
        .padStart(size * 2, '0'),
      'hex',
    ),
  );
}

/**
 * Reads a decimal as the text that `BigDecimal.toString()` returns, so that it matches what Hessian sends.
 */
export function readDecimal(input: JsonbInput): string {
  if (input.byte() === Tag.WholeDecimal) return String(input.long());
  const scale = input.int();
  const [, sign, digits] = /^(-?)(.*)$/.exec(String(readBigInteger(input)))!;
  const exponent = digits.length - 1 - scale;
  if (scale === 0) return sign + digits;
  if (scale > 0 && exponent >= -6) {
    const padded = digits.padStart(scale + 1, '0');
    return `${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
  }
  const mantissa = digits.length > 1 ? `${digits[0]}.${digits.slice(1)}` : digits;
  return `${sign}${mantissa}E${exponent > 0 ? '+' : ''}${exponent}`;
}

/** Writes a `BigDecimal`. The caller must have validated the text. */
export function writeDecimal(output: JsonbOutput, text: string): void {
  const [mantissa, exponent = '0'] = text.split(/e/i);
  const [whole, fraction = ''] = mantissa.split('.');
  output.sized(Tag.Decimal, fraction.length - Number(exponent));
  writeBigInteger(output, BigInt(whole + fraction));
}
