import { isSafeNumber, parse as parseLossless } from 'lossless-json';
import { TripleCode } from '../triple-code';
import { messageOf, TripleError } from '../triple-error';
import { toUtf8 } from './charset';
import { JsonNumber } from './json-number';

const [QUOTE, BACKSLASH, COLON, DOT, ZERO, NINE] = Buffer.from('"\\:.09');
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('[]{}');
/** A number without an exponent that is no longer than this keeps its value as a double. */
const SAFE_LENGTH = 15;
const MAX_REASON_LENGTH = 300;
const NUMBER = /[\d.eE+-]+/y;
const utf8 = new TextDecoder('utf-8', { fatal: true });

/** Whether a JavaScript number can stand for a JSON number. */
type Survives = (text: string) => boolean;

const keepsValue: Survives = (text) => isSafeNumber(text);
const keepsSpelling: Survives = (text) =>
  String(Number(text)) === text && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER;

/**
 * Parses a JSON body; an empty one gives `undefined`. A number that a double would change comes as a `JsonNumber`.
 * That includes `12.50`, whose last digit matters to a BigDecimal, unless `ignoresScale` is set.
 */
export function parseJson(bytes: Buffer, maxDepth: number, ignoresScale = false): unknown {
  const text = readText(bytes);
  const survives = ignoresScale ? keepsValue : keepsSpelling;
  const members = survey(text, maxDepth, survives);
  try {
    if (text.trim() === '') return undefined;
    if (members !== undefined) {
      const value: unknown = JSON.parse(text);
      // With fewer, a key was repeated, and JSON.parse has kept only its last value.
      if (members < 2 || countMembers(value as object) === members) return value;
    }
    return parseLossless(text, null, (number) =>
      survives(number) ? Number(number) : new JsonNumber(number),
    );
  } catch (error) {
    throw invalid(`Invalid JSON: ${messageOf(error).slice(0, MAX_REASON_LENGTH)}`);
  }
}

const invalid = (message: string): TripleError => new TripleError(TripleCode.INVALID_ARGUMENT, message);

function readText(bytes: Buffer): string {
  // JSON starts with an ASCII character, so a zero beside it means UTF-16.
  const body = toUtf8(bytes, bytes[0] === 0 ? 'utf-16be' : bytes[1] === 0 ? 'utf-16le' : undefined);
  try {
    return utf8.decode(body);
  } catch {
    throw invalid('The JSON is not valid UTF-8; send it as UTF-8, or name its charset in the content type');
  }
}

/** Checks the nesting before any parser sees it, and counts the objects' members. Gives nothing if a number would not survive. */
function survey(text: string, maxDepth: number, survives: Survives): number | undefined {
  let [depth, members, isPlain] = [0, 0, true];
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === QUOTE) {
      for (index++; index < text.length && text.charCodeAt(index) !== QUOTE; index++)
        if (text.charCodeAt(index) === BACKSLASH) index++;
    } else if (code === COLON) {
      members++;
    } else if (code === OPEN_ARRAY || code === OPEN_OBJECT) {
      if (++depth > maxDepth) throw invalid(`The JSON is nested deeper than maxDepth (${maxDepth})`);
    } else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) {
      depth--;
    } else if (isPlain && isDigit(code)) {
      const start = index;
      while (isDigit(text.charCodeAt(index + 1))) index++;
      const next = text.charCodeAt(index + 1);
      const isShortInteger = index - start < SAFE_LENGTH && next !== DOT && (next | 0x20) !== 0x65;
      if (isShortInteger) continue;
      NUMBER.lastIndex = start;
      const [number] = NUMBER.exec(text)!;
      index = start + number.length - 1;
      isPlain = isOrdinary(number) || survives(number);
    }
  }
  return isPlain ? members : undefined;
}

const isDigit = (code: number): boolean => code >= ZERO && code <= NINE;

/** Spares everyday fractions the cost of being printed. */
const isOrdinary = (number: string): boolean =>
  number.length <= SAFE_LENGTH && /^\d+\.(?!0{6})\d*[1-9]$/.test(number);

function countMembers(container: object): number {
  const isArray = Array.isArray(container);
  const values: unknown[] = isArray ? container : Object.values(container);
  let count = isArray ? 0 : values.length;
  for (const value of values) if (typeof value === 'object' && value !== null) count += countMembers(value);
  return count;
}
