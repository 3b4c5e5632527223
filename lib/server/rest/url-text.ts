import { isUtf8 } from 'node:buffer';
import { toUtf8 } from '../../protocol/http/charset';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import { quote } from '../../support/quote';

// Node gives a URL as one character for each byte, so unescaped and escaped text are decoded in the same way.

/** Turns percent escapes into their bytes, except those that `kept` matches. */
export function decodeEscapes(bytes: string, kept?: RegExp): string {
  return bytes.replace(/%([0-9a-f]{2})/gi, (escape, hex) =>
    kept?.test(escape) ? escape : String.fromCharCode(parseInt(hex, 16)),
  );
}

export function checkEscapes(path: string): void {
  if (/%(?![0-9a-f]{2})/i.test(path))
    throw new TripleError(TripleCode.INVALID_ARGUMENT, `The path ${quote(path)} has a broken percent escape`);
}

export function utf8Text(bytes: string, what: string): string {
  if (!/[\x80-\xff]/.test(bytes)) return bytes;
  const buffer = Buffer.from(bytes, 'latin1');
  if (isUtf8(buffer)) return buffer.toString();
  throw new TripleError(
    TripleCode.INVALID_ARGUMENT,
    `${what} is not valid UTF-8; escape text as UTF-8, not as GBK or Latin-1`,
  );
}

/**
 * Parses a query or form into each parameter's values, in order. Unlike `URLSearchParams`, it rejects bytes that are
 * not valid in UTF-8 or in the given `charset`. A "%" that starts no escape is kept as text.
 */
export function parseQuery(query: string, charset?: string): Map<string, string[]> {
  const parameters = new Map<string, string[]>();
  const decode = (text: string, what: string): string => {
    const bytes = decodeEscapes(text.replaceAll('+', ' '));
    return utf8Text(charset ? toUtf8(Buffer.from(bytes, 'latin1'), charset).toString('latin1') : bytes, what);
  };
  for (const pair of query.split('&')) {
    if (pair === '') continue;
    const end = pair.includes('=') ? pair.indexOf('=') : pair.length;
    const name = decode(pair.slice(0, end), "A query parameter's name");
    if (!parameters.has(name)) parameters.set(name, []);
    parameters.get(name)!.push(decode(pair.slice(end + 1), `The query parameter ${quote(name)}`));
  }
  return parameters;
}
