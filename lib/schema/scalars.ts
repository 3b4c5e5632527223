import { asBuffer } from '../support/bytes';
import { mismatch, ValueError } from './value-error';
import type { ValueOptions } from './value-options';

const DECIMAL = /^[+-]?\d{1,25}$/;
const BASE64 = /^[A-Za-z0-9+/_-]*={0,2}$/;
const MAX_FLOAT = 3.4028235677973362e38;
const MIN_NORMAL_FLOAT = 2 ** -126;

/** Checks a 64-bit integer given as a string, a bigint or a safe number. A safe one comes back as a number. */
export function checkLong(value: unknown, isUnsigned = false): number | bigint {
  if (Number.isSafeInteger(value) && (!isUnsigned || (value as number) >= 0)) return (value as number) + 0;
  if (typeof value === 'number' && Number.isInteger(value) && !Number.isSafeInteger(value)) {
    throw new ValueError(`${value} is beyond 2^53 and may have lost digits; give it as a string or a bigint`);
  }
  const long = typeof value === 'string' && DECIMAL.test(value) ? BigInt(value) : value;
  if (
    typeof long !== 'bigint' ||
    long !== (isUnsigned ? BigInt.asUintN(64, long) : BigInt.asIntN(64, long))
  ) {
    throw mismatch(isUnsigned ? 'an unsigned 64-bit integer' : 'a 64-bit integer', value);
  }
  return Number.isSafeInteger(Number(long)) ? Number(long) : long;
}

/** Gives a decoded 64-bit integer the type that the `longs` option asks for. */
export function longPresenter(
  longs: ValueOptions['longs'],
): (value: number | bigint) => string | bigint | number {
  if (longs === 'bigint') return BigInt;
  if (longs !== 'number') return String;
  return (value) => {
    if (Number.isSafeInteger(Number(value))) return Number(value);
    throw new ValueError(`${value} is beyond 2^53, so it needs longs: 'string' or 'bigint'`);
  };
}

export function checkInteger(value: unknown, min: number, max: number): number {
  if (Number.isInteger(value) && (value as number) >= min && (value as number) <= max) return value as number;
  throw mismatch(`an integer from ${min} to ${max}`, value);
}

export function checkNumber(value: unknown, isSinglePrecision = false): number {
  if (typeof value !== 'number') throw mismatch('a number', value);
  if (isSinglePrecision && Number.isFinite(value) && Math.abs(value) > MAX_FLOAT)
    throw mismatch('a 32-bit float', value);
  return value;
}

/** The shortest decimal that stands for the same 32-bit float: 19.99, where the float is 19.989999771118164. */
export function shortestFloat(value: number): number {
  const float = Math.fround(value);
  if (float === 0 || !Number.isFinite(float)) return float;
  // Any decimal of up to six digits comes back from a float of full precision.
  for (let digits = Math.abs(float) < MIN_NORMAL_FLOAT ? 1 : 6; ; digits++) {
    const decimal = Number(float.toPrecision(digits));
    if (Math.fround(decimal) === float) return decimal;
  }
}

export function checkBoolean(value: unknown): boolean {
  if (typeof value !== 'boolean') throw mismatch('a boolean', value);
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

/** JSON and URLs may carry a number as text. Other values pass through, to be refused by the check that follows. */
export function numberFromText(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  return /^(?:[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,3})?|NaN|-?Infinity)$/i.test(value)
    ? Number(value)
    : value;
}
