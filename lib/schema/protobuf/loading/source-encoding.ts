import { isUtf8 } from 'node:buffer';
import { markedEncoding, unmarkedUtf16 } from '../../../protocol/http/charset';

const STRING_OR_COMMENT = /("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')|\/\/.*|\/\*[^]*?\*\//g;
/** Matches non-ASCII text in the strings that affect calls: imports, JSON names and HTTP paths. */
const MEANINGFUL_TEXT =
  /\b(?:import(?:\s+\w+)?|(?:json_name|get|put|post|delete|patch|path)\s*[:=])\s*["'][^"'\n]*\P{ASCII}/u;

export interface SourceText {
  readonly text: string;
  /** Set if the file is not Unicode and no encoding was named. Its comments may then be garbled. */
  readonly guessedEncoding?: string;
}

/** Decodes a .proto file in any encoding that editors use. `legacyEncoding` applies if the file is not Unicode. */
export function decodeSource(bytes: Buffer, path: string, legacyEncoding?: string): SourceText {
  if (isUtf32(bytes)) throw new Error(`Invalid schema ${path}: it is UTF-32; save it as UTF-8`);
  const unicode = markedEncoding(bytes) ?? unmarkedUtf16(bytes) ?? (isUtf8(bytes) ? 'utf-8' : undefined);
  const known = unicode ?? legacyEncoding;
  if (known) return { text: new TextDecoder(known).decode(bytes) };
  const gbk = new TextDecoder('gb18030').decode(bytes);
  const [text, guessedEncoding] = gbk.includes('\uFFFD')
    ? [new TextDecoder('windows-1252').decode(bytes), 'windows-1252']
    : [gbk, 'gbk'];
  const code = withoutComments(normalized(text));
  const doubtful = MEANINGFUL_TEXT.exec(code);
  if (!doubtful) return { text, guessedEncoding };
  const line = code.slice(0, doubtful.index + doubtful[0].length).split('\n').length;
  throw new Error(`Invalid schema ${path}: the text on line ${line} is not UTF-8; save the file as UTF-8`);
}

/**
 * Removes byte-order marks (joined files have them in the middle too) and DOS's end mark, and changes line ends to LF.
 */
export function normalized(text: string): string {
  const whole = text.endsWith('\x1a') ? text.slice(0, -1) : text;
  return whole.replace(/\r\n?/g, '\n').replace(/^\uFEFF+/gm, '');
}

/** Removes comments, and keeps the line numbers. */
export function withoutComments(text: string): string {
  return text.replace(STRING_OR_COMMENT, (comment, string) => string ?? comment.replace(/[^\n]+/g, ' '));
}

/** Replaces `pattern` everywhere except in strings and comments. */
export function replaceInCode(text: string, pattern: RegExp, replacement: string): string {
  const either = new RegExp(`${STRING_OR_COMMENT.source}|(${pattern.source})`, `g${pattern.flags}`);
  return text.replace(either, (whole, _string, code) => (code === undefined ? whole : replacement));
}

const isUtf32 = (bytes: Buffer): boolean =>
  bytes.length >= 4 && (bytes.readUInt16LE(0) === 0 || bytes.readUInt16LE(2) === 0);
