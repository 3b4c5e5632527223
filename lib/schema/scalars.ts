import { JsonNumber } from '../protocol/http/json-number';
import { asBuffer } from '../support/bytes';
import { mismatch, ValueError } from './value-error';
import type { ValueOptions } from './value-options';

const [PLUS, MINUS, ZERO] = Buffer.from('+-0');
/** The maximum number of digits in a 64-bit integer, with room for leading zeros. */
const MAX_LONG_DIGITS = 25;
const MAX_SAFE = BigInt(Number.MAX_SAFE_INTEGER);
const BASE64 = /^[A-Za-z0-9+/_-]*={0,2}$/;
const MAX_FLOAT = 3.4028235677973362e38;
const MIN_NORMAL_FLOAT = 2 ** -126;

/** Checks a 64-bit integer given as a string, a bigint or a safe number. A safe one comes back as a number. */
export function checkLong(value: unknown, isUnsigned = false): number | bigint {
  const long = typeof value === 'string' ? readDecimal(value) : value;
  if (typeof long === 'bigint') {
    if (long === (isUnsigned ? BigInt.asUintN(64, long) : BigInt.asIntN(64, long)))
      return long >= -MAX_SAFE && long <= MAX_SAFE ? Number(long) : long;
  } else if (Number.isSafeInteger(long)) {
    if (!isUnsigned || (long as number) >= 0) return (long as number) + 0;
  } else if (Number.isInteger(long)) {
    throw new ValueError(`${long} is beyond 2^53 and may have lost digits; give it as a string or a bigint`);
  }
  throw mismatch(isUnsigned ? 'an unsigned 64-bit integer' : 'a 64-bit integer', value);
}

/** Reads digits with an optional sign. Returns undefined for any other text. */
function readDecimal(text: string): number | bigint | undefined {
  const sign = text.charCodeAt(0);
  const start = sign === MINUS || sign === PLUS ? 1 : 0;
  const length = text.length - start;
  if (length === 0 || length > MAX_LONG_DIGITS) return undefined;
  let size = 0;
  for (let index = start; index < text.length; index++) {
    const digit = text.charCodeAt(index) - ZERO;
    if (digit < 0 || digit > 9) return undefined;
    size = size * 10 + digit;
  }
  if (size > Number.MAX_SAFE_INTEGER) return BigInt(text);
  return sign === MINUS ? -size : size;
}

/** Gives a decoded 64-bit integer the type that the `longs` option asks for. */
export function longPresenter(
  longs: ValueOptions['longs'],
): (value: number | bigint) => string | bigint | number {
  if (longs === 'bigint') return BigInt;
  if (longs !== 'number') return (value) => `${value}`;
  return (value) => {
    if (Number.isSafeInteger(Number(value))) return Number(value);
    throw new ValueError(`${value} is beyond 2^53, so it needs longs: 'string' or 'bigint'`);
  };
}

export function checkInteger(value: unknown, min: number, max: number): number {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) return value as number;
  throw mismatch(`an integer from ${min} to ${max}`, value);
}

export const checkInt32 = (value: unknown): number =>
  typeof value === 'number' && (value | 0) === value ? value : checkInteger(value, -(2 ** 31), 2 ** 31 - 1);

export const checkUint32 = (value: unknown): number => checkInteger(value, 0, 2 ** 32 - 1);

export function checkNumber(value: unknown, isSinglePrecision = false): number {
  if (typeof value !== 'number')
    throw mismatch(value instanceof JsonNumber ? 'a number within the range of a double' : 'a number', value);
  if (isSinglePrecision && Number.isFinite(value) && Math.abs(value) > MAX_FLOAT)
    throw mismatch('a 32-bit float', value);
  return value;
}

/** Returns the shortest decimal that gives the same 32-bit float, such as 19.99 for 19.989999771118164. */
export function shortestFloat(value: number): number {
  const float = Math.fround(value);
  if (float === 0 || !Number.isFinite(float)) return float;
  // Start at six digits, because a normal float keeps any decimal of up to six digits. A subnormal one may
  // keep fewer.
  for (let digits = Math.abs(float) < MIN_NORMAL_FLOAT ? 1 : 6; ; digits++) {
    const decimal = Number(float.toPrecision(digits));
    if (Math.fround(decimal) === float) return decimal;
  }
}

export function checkBoolean(value: unknown): boolean {
  if (typeof value !== 'boolean') throw mismatch('a boolean', value);
  return value;
}

export function checkString(value: unknown): string {
  if (typeof value !== 'string') throw mismatch('a string', value);
  return value;
}

/** Takes bytes, or the base64 text that JSON carries them as. */
export function checkBytes(value: unknown): Buffer {
  if (Buffer.isBuffer(value)) return value;
  if (ArrayBuffer.isView(value)) return asBuffer(value);
  if (typeof value === 'string' && BASE64.test(value) && value.replace(/=+$/, '').length % 4 !== 1) {
    return Buffer.from(value, 'base64');
  }
  throw mismatch('bytes or base64 text', value);
}
