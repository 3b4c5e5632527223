import { compareNumber, isInteger, splitNumber } from 'lossless-json';

/** The maximum number of significant digits that a printed double needs. */
const DOUBLE_DIGITS = 17;

/**
 * A JSON number that could lose digits as a JavaScript number. It stays text until we know its declared type.
 */
export class JsonNumber {
  constructor(readonly text: string) {}

  /** Keeps `isRecord` from treating it as a JSON object. */
  get [Symbol.toStringTag](): string {
    return 'JsonNumber';
  }

  /** Returns the number as a double, or undefined if that would lose digits. */
  toDouble(): number | undefined {
    const { text } = this;
    const double = Number(text);
    if (!Number.isFinite(double)) return undefined;
    if (compareNumber(String(double), text) === 0) return double;
    // Also accept a double that was printed with all its digits, as C prints 0.1 as 0.10000000000000001.
    const { length } = splitNumber(text).digits;
    const isLongForm = !isInteger(text) && length <= DOUBLE_DIGITS;
    return isLongForm && compareNumber(double.toPrecision(length), text) === 0 ? double : undefined;
  }
}
