import { inspect } from 'node:util';
import { ANY, isArrayName, type JavaType } from '../../schema/java/definition/java-type';
import { shortestFloat } from '../../schema/scalars';

const WHOLE = { sorted: true, depth: 100, maxArrayLength: null, maxStringLength: null };

/** Returns a text that is the same for equal values. */
export function canonicalText(value: unknown): string {
  return inspect(value, WHOLE);
}

/** What Java's `String.valueOf` gives for a scalar, or a collection of such. An object gets a text of our own. */
export function javaText(value: unknown, type: JavaType = ANY): string {
  if (value === undefined || value === null) return 'null';
  if (type.kind === 'list' && !isArrayName(type.name) && (Array.isArray(value) || value instanceof Set))
    return `[${[...value].map((item) => javaText(item, type.item)).join(', ')}]`;
  if (typeof value === 'object') return canonicalText(value);
  if (type.kind === 'float') return decimalText(shortestFloat(Number(value)));
  const isDouble =
    type.kind === 'double' || (type.kind === 'any' && typeof value === 'number' && !Number.isInteger(value));
  return isDouble ? decimalText(Number(value)) : String(value);
}

/** As `Double.toString`: 1.0, 0.001, 1.0E7. */
function decimalText(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const isPlain = Math.abs(value) >= 1e-3 && Math.abs(value) < 1e7;
  const [digits, exponent] = isPlain ? [String(value)] : value.toExponential().split('e');
  return `${digits}${digits.includes('.') ? '' : '.0'}${isPlain ? '' : `E${Number(exponent)}`}`;
}
