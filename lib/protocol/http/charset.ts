import { RequestError } from '../limits';
import { quote } from '../../support/quote';
import { TripleCode } from '../triple-code';

/** The encoding that a UTF-16 or UTF-8 byte-order mark announces. */
export function markedEncoding(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 'utf-8' : undefined;
}

/**
 * Detects UTF-16 without a byte-order mark. The text must start with an ASCII character, as JSON does, so
 * that one of its first two bytes is zero.
 */
export function unmarkedUtf16(bytes: Uint8Array): string | undefined {
  return bytes[0] === 0 ? 'utf-16be' : bytes[1] === 0 ? 'utf-16le' : undefined;
}

/** Converts a text body to UTF-8. As in browsers, a byte-order mark wins over the declared charset. */
export function toUtf8(body: Buffer, charset = 'utf-8'): Buffer {
  const encoding = markedEncoding(body) ?? charset;
  if (encoding === 'utf-8') return body;
  try {
    return Buffer.from(new TextDecoder(encoding, { fatal: true }).decode(body));
  } catch (error) {
    const isUnknown = (error as Error).name === 'RangeError';
    const message = isUnknown
      ? `Charset ${quote(encoding)} is not supported`
      : `The body is not valid ${encoding}`;
    throw new RequestError(TripleCode.INVALID_ARGUMENT, message, isUnknown ? 415 : 400);
  }
}
