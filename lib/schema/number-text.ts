import { splitNumber } from 'lossless-json';
import { JsonNumber } from '../protocol/http/json-number';

// JSON and URLs may carry a number as text. These functions return any other value unchanged, and the type
// check then refuses it.

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(\.\d*)?(e[+-]?\d+)?$/i;
const NOT_FINITE = new Map(Object.entries({ nan: NaN, infinity: Infinity, '-infinity': -Infinity }));
const LONG_DIGITS = 20;

function textOf(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  return value instanceof JsonNumber ? value.text : undefined;
}

/** Returns the nearest double. A number that is too large or too small for a double is returned unchanged. */
export function numberFromText(value: unknown): unknown {
  const text = textOf(value);
  if (text === undefined) return value;
  if (!DECIMAL.test(text)) return NOT_FINITE.get(text.toLowerCase()) ?? value;
  const number = Number(text);
  return Number.isFinite(number) && (number !== 0 || !/^[^e]*[1-9]/i.test(text)) ? number : value;
}

/** Like `integerFromText`, but plain digits stay text, because the 64-bit check reads text faster. */
export function longFromText(value: unknown): unknown {
  return typeof value === 'string' && !/[.e]/i.test(value) ? value : integerFromText(value);
}

/**
 * Reads a whole number of up to 20 digits exactly, in any notation. Returns a number if it is a safe integer,
 * and otherwise a bigint.
 */
export function integerFromText(value: unknown): unknown {
  const text = textOf(value);
  if (text === undefined) return value;
  if (/^-?\d{1,15}$/.test(text)) return Number(text);
  const [, sign, whole, fraction = '', power = ''] = DECIMAL.exec(text) ?? [];
  if (sign === undefined) return value;
  const { digits, exponent } = splitNumber(`0${whole}${fraction}${power}`);
  if (exponent < digits.length - 1 || exponent >= LONG_DIGITS) return value;
  const integer = BigInt(sign + digits.padEnd(exponent + 1, '0'));
  return Number.isSafeInteger(Number(integer)) ? Number(integer) : integer;
}
