import { quote } from '../support/quote';
import { JsonNumber } from '../protocol/http/json-number';
import { TripleCode } from '../protocol/triple-code';
import { messageOf, TripleError } from '../protocol/triple-error';

const MAX_PATH_LENGTH = 300;

/**
 * The error for a value that does not fit its type. Its path is built while the stack unwinds, so valid
 * values cost nothing.
 */
export class ValueError extends Error {
  path = '';
}

export function mismatch(expected: string, value: unknown): ValueError {
  return new ValueError(`expected ${expected}, got ${describeValue(value)}`);
}

export function tooDeep(maxDepth: number): ValueError {
  return new ValueError(`nested deeper than maxDepth (${maxDepth})`);
}

export function inField(error: unknown, name: string): unknown {
  if (error instanceof ValueError) error.path = `.${name}${error.path}`;
  return error;
}

export function atKey(error: unknown, key: string | number): unknown {
  if (error instanceof ValueError)
    error.path = `[${typeof key === 'string' ? quote(key) : key}]${error.path}`;
  return error;
}

/** Converts an error to what a codec throws: INVALID_ARGUMENT, with the path from `root` to the value. */
export function codecError(error: unknown, root: string): TripleError {
  if (error instanceof TripleError) return error;
  const path = error instanceof ValueError ? error.path : '';
  const shown = path.length > MAX_PATH_LENGTH ? `${path.slice(0, MAX_PATH_LENGTH)}…` : path;
  return new TripleError(TripleCode.INVALID_ARGUMENT, `${root}${shown}: ${messageOf(error)}`);
}

/** Sets an own property even for the key `__proto__`. */
export function setOwn(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** An object literal or a class instance, as opposed to a collection, a Date, bytes or a promise. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return Object.getPrototypeOf(value) === Object.prototype || kindOf(value) === 'Object';
}

/** `Date`, `Map`, `Uint8Array` and so on. Unlike `instanceof`, it works across realms, as under Jest. */
export function kindOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function describeValue(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof JsonNumber) return quote(value.text).slice(1, -1);
  if (Array.isArray(value)) return 'an array';
  return isRecord(value) ? 'an object' : `a ${kindOf(value)}`;
}
