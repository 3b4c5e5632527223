import { compareNumber, isInteger, splitNumber } from 'lossless-json';

/** More digits than this never come from printing a double. */
const DOUBLE_DIGITS = 17;

/** A JSON number that a JavaScript number might change, left as text until its declared type is known. */
export class JsonNumber {
  constructor(readonly text: string) {}

  /** So that it is not taken for a JSON object. */
  get [Symbol.toStringTag](): string {
    return 'JsonNumber';
  }

  /** The double that has all of its digits, if there is one. */
  toDouble(): number | undefined {
    const { text } = this;
    const double = Number(text);
    if (!Number.isFinite(double)) return undefined;
    if (compareNumber(String(double), text) === 0) return double;
    // C prints 0.1 as 0.10000000000000001.
    const { length } = splitNumber(text).digits;
    const isLongForm = !isInteger(text) && length <= DOUBLE_DIGITS;
    return isLongForm && compareNumber(double.toPrecision(length), text) === 0 ? double : undefined;
  }
}
