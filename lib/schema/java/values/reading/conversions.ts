import { isSafeNumber } from 'lossless-json';
import { integerFromText, numberFromText } from '../../../number-text';
import { shortestFloat } from '../../../scalars';
import type { ScalarKind } from '../../definition/java-type';

const BOOLEANS = new Map<unknown, boolean>([
  ...[null, 0, '0', 'false'].map((each) => [each, false] as const),
  ...[1, '1', 'true'].map((each) => [each, true] as const),
]);

/**
 * Converts a value to the declared scalar type if nothing is lost, for a peer whose field has another type.
 * Any other value is returned unchanged, and the caller's check rejects it. `value` is null only if the type
 * is a primitive.
 */
export function converted(value: unknown, kind: ScalarKind): unknown {
  switch (kind) {
    case 'boolean':
      return typeof value === 'boolean' ? value : (BOOLEANS.get(value) ?? value);
    case 'double':
    case 'float':
      return typeof value === 'number' ? value : toFraction(value, kind);
    case 'string':
      return ['number', 'bigint', 'boolean'].includes(typeof value) ? String(value) : value;
    case 'char':
      return value ?? '\0';
    case 'date':
      return typeof value === 'bigint' ? Number(value) : value;
    case 'bytes':
      return value;
    default:
      return toWhole(value, kind);
  }
}

function toWhole(value: unknown, kind: ScalarKind): unknown {
  if (value === null || typeof value === 'boolean' || (kind === 'long' && value instanceof Date))
    return Number(value);
  return integerFromText(value);
}

function toFraction(value: unknown, kind: 'float' | 'double'): unknown {
  if (value === null || typeof value === 'boolean' || typeof value === 'bigint') return Number(value);
  const number = numberFromText(value);
  if (typeof number !== 'number' || !Number.isFinite(number)) return number;
  return isSafeNumber(value as string) && (kind === 'double' || shortestFloat(number) === number)
    ? number
    : value;
}

/** Formats a number as Java's `Double.toString` does, such as `2.0` or `1.0E7`. */
export function doubleAsText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  const isPlain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e7);
  const [digits, exponent] = isPlain ? [String(value)] : value.toExponential().split(/e\+?/);
  return `${digits}${digits.includes('.') ? '' : '.0'}${isPlain ? '' : `E${exponent}`}`;
}
