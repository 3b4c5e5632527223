import { checkLong } from './scalars';

// We call this function directly for speed. After a loop has seen five of V8's string types,
// `text.charCodeAt` is looked up again for each character.
const { charCodeAt } = String.prototype;

const ZERO = 0x30;

/** The halves of the integer that `splitLong` was last given, as signed 32-bit integers. */
export const longBits = { low: 0, high: 0 };

/** Checks a 64-bit integer, and leaves it in `longBits`. */
export function splitLong(value: unknown, isUnsigned: boolean): void {
  if (typeof value !== 'string' || !splitDigits(value)) splitChecked(checkLong(value, isUnsigned));
}

/**
 * The fast path, without a bigint, for text that has only digits and is below 2^63. Returns false for any
 * other text.
 */
function splitDigits(text: string): boolean {
  const { length } = text;
  if (length === 0 || length > 19) return false;
  // Nine digits at a time fit a 32-bit integer.
  const rest = digitsAt(text, length - 9, length);
  const middle = length > 9 ? digitsAt(text, length - 18, length - 9) : 0;
  const top = length > 18 ? digitsAt(text, 0, 1) : 0;
  if ((rest | middle | top) < 0) return false;
  const billions = top * 1e9 + middle;
  const low = (Math.imul(billions, 1e9) + rest) | 0;
  // The sum is not exact as a double, but its error is far below 2^31, so rounding gives the right high half.
  const high = Math.floor((billions * 1e9 + rest - (low >>> 0)) / 2 ** 32 + 0.5);
  longBits.low = low;
  longBits.high = high | 0;
  return high < 2 ** 31;
}

/** Returns the value of the digits from `start` to `end`, or -1 if one is not a digit. */
function digitsAt(text: string, start: number, end: number): number {
  let value = 0;
  for (let index = start < 0 ? 0 : start; index < end; index++) {
    const digit = charCodeAt.call(text, index) - ZERO;
    if (digit >>> 0 > 9) return -1;
    value = (Math.imul(value, 10) + digit) | 0;
  }
  return value;
}

function splitChecked(long: number | bigint): void {
  const isNumber = typeof long === 'number';
  longBits.low = isNumber ? long | 0 : Number(BigInt.asIntN(32, long));
  longBits.high = isNumber ? Math.floor(long / 2 ** 32) | 0 : Number(BigInt.asIntN(32, long >> 32n));
}

const view = new DataView(new ArrayBuffer(8));

/**
 * Joins two halves into a number if the result is from 0 to 2^31, and otherwise into a bigint. V8 prints a
 * bigint faster than a larger number.
 */
export function joinLong(low: number, high: number, isUnsigned: boolean): number | bigint {
  if (high === 0 && (low | 0) >= 0) return low;
  view.setInt32(0, low, true);
  view.setInt32(4, high, true);
  return isUnsigned ? view.getBigUint64(0, true) : view.getBigInt64(0, true);
}
