import { isUtf8 } from 'node:buffer';
import { isNumber, isSafeNumber, parse as parseLossless } from 'lossless-json';
import { TripleCode } from '../triple-code';
import { messageOf, TripleError } from '../triple-error';
import { markedEncoding, toUtf8, unmarkedUtf16 } from './charset';
import { JsonNumber } from './json-number';

const [QUOTE, BACKSLASH, COLON, DOT, ZERO, NINE, LETTER_E] = Buffer.from('"\\:.09e');
const LOWER_CASE = 0x20;
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('[]{}');
/** A number without an exponent that is no longer than this keeps its value as a double. */
const SAFE_LENGTH = 15;
const MAX_REASON_LENGTH = 300;

/**
 * How exactly a number must be kept. With `spelling`, its text must stay the same, because 12.50 and 12.5 are
 * different BigDecimals. With `value`, its value must stay the same. With `integer`, only integers must be
 * exact, because any other number becomes a double anyway.
 */
export type Exactness = 'spelling' | 'value' | 'integer';

function survives(text: string, exactness: Exactness): boolean {
  const number = Number(text);
  if (exactness === 'integer' && Number.isFinite(number) && !Number.isInteger(number)) return true;
  if (String(number) === text) return Math.abs(number) <= Number.MAX_SAFE_INTEGER;
  return exactness !== 'spelling' && isNumber(text) && isSafeNumber(text);
}

/**
 * Parses a JSON body, and returns undefined for an empty one. A number that a double would change becomes a
 * `JsonNumber`.
 */
export function parseJson(bytes: Buffer, maxDepth: number, exactness: Exactness = 'spelling'): unknown {
  const body = utf8Of(bytes);
  const text = body.toString();
  const members = survey(body, maxDepth, exactness);
  try {
    if (text.trim() === '') return undefined;
    if (members !== undefined) {
      const value: unknown = JSON.parse(text);
      // If the result has fewer members, a key was repeated, and `JSON.parse` kept only its last value. The
      // slower parser checks that case.
      if (members < 2 || countMembers(value) === members) return value;
    }
    return parseLossless(text, null, (number) =>
      survives(number, exactness) ? Number(number) : new JsonNumber(number),
    );
  } catch (error) {
    throw invalid(`Invalid JSON: ${messageOf(error).slice(0, MAX_REASON_LENGTH)}`);
  }
}

const invalid = (message: string): TripleError => new TripleError(TripleCode.INVALID_ARGUMENT, message);

function utf8Of(bytes: Buffer): Buffer {
  const body = toUtf8(bytes, unmarkedUtf16(bytes));
  if (!isUtf8(body))
    throw invalid('The JSON is not valid UTF-8; send it as UTF-8, or name its charset in the content type');
  return markedEncoding(body) ? body.subarray(3) : body;
}

/**
 * Checks the nesting depth before parsing, and returns the number of object members. Returns undefined if
 * `JSON.parse` would change a number.
 */
function survey(body: Buffer, maxDepth: number, exactness: Exactness): number | undefined {
  const { length } = body;
  let depth = 0;
  let members = 0;
  let isPlain = true;
  for (let index = 0; index < length; index++) {
    const byte = body[index];
    if (byte === QUOTE) {
      for (index++; index < length && body[index] !== QUOTE; index++) if (body[index] === BACKSLASH) index++;
    } else if (byte === COLON) {
      members++;
    } else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) {
      if (++depth > maxDepth) throw invalid(`The JSON is nested deeper than maxDepth (${maxDepth})`);
    } else if (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) {
      depth--;
    } else if (isPlain && isDigit(byte)) {
      const start = index;
      index = endOfDigits(body, index);
      const point = index;
      if (index < length && body[index] === DOT) index = endOfDigits(body, index + 1);
      const hasExponent = index < length && (body[index] | LOWER_CASE) === LETTER_E;
      if (hasExponent) index = endOfDigits(body, index + 2);
      const isDoubtful = hasExponent || mayChange(body, start, point, index, exactness);
      if (isDoubtful) isPlain = survives(body.toString('latin1', start, index), exactness);
      index--;
    }
  }
  return isPlain ? members : undefined;
}

/**
 * A quick check of whether a double might change a number, so that ordinary numbers need not be parsed and
 * printed. `point` is where the whole part ends.
 */
function mayChange(body: Buffer, start: number, point: number, end: number, exactness: Exactness): boolean {
  if (end - start <= SAFE_LENGTH) {
    // JavaScript would print 1.50 as 1.5, and 0.0000001 as 1e-7.
    const isOdd = end > point && (body[end - 1] === ZERO || (end - point > 7 && body[start] === ZERO));
    return isOdd && exactness === 'spelling';
  }
  if (exactness !== 'integer' || point - start > SAFE_LENGTH - 3) return true;
  // Only a fraction that begins with .00 or .99 can be rounded to an integer.
  return body[point + 1] === body[point + 2] && (body[point + 1] === ZERO || body[point + 1] === NINE);
}

const isDigit = (byte: number): boolean => byte >= ZERO && byte <= NINE;

function endOfDigits(body: Buffer, start: number): number {
  let index = start;
  while (index < body.length && isDigit(body[index])) index++;
  return index;
}

function countMembers(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  let count = 0;
  if (Array.isArray(value)) for (const item of value) count += countMembers(item);
  else for (const key in value) count += 1 + countMembers((value as Record<string, unknown>)[key]);
  return count;
}
