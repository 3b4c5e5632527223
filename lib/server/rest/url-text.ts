import { isUtf8 } from 'node:buffer';
import { toUtf8 } from '../../protocol/http/charset';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import { quote } from '../../support/quote';

// Node gives a URL one character a byte, so text that a caller left unescaped is read just as escaped text is.

/** Turns percent escapes into their bytes, but for those that `kept` matches. */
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

/** Each parameter's values, in order. Unlike `URLSearchParams`, it refuses bytes that are not UTF-8, or in a form's `charset`. A stray "%" is text. */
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
