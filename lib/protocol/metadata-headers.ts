import { toBase64 } from '../support/bytes';
import { KIB, RequestError } from './limits';
import { refusal, TripleMetadata } from './metadata';
import { percentDecode } from './grpc/percent-encoding';
import { isReservedHeader } from './reserved-headers';
import { TripleCode } from './triple-code';
import { TripleError } from './triple-error';

export type HeaderBlock = Record<string, string | number | string[] | undefined>;

/** Dubbo's map from lower-cased attachment keys back to their spelling. It lists binary keys without "-bin". */
const CASE_HEADER = 'tri-header-convert';
const BINARY_SUFFIX = '-bin';
const MAX_SENT_BYTES = 60 * KIB;
/** HTTP's token and field value. They are wider than gRPC's, so that whatever arrives in a header can be sent on. */
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_TEXT = /^[\t\x20-\x7e\x80-\xff]*$/;
/** node:http2 refuses to send these twice. */
const SINGLE_FIELD =
  /^(age|authorization|access-control-(allow-credentials|max-age|request-method)|content-(language|location|md5|range)|date|dnt|etag|expires|from|if-(match|modified-since|none-match|range|unmodified-since)|last-modified|location|max-forwards|proxy-authorization|range|referer|retry-after|tk|upgrade-insecure-requests|user-agent|x-content-type-options)$/;

/**
 * Adds metadata to a header block. `prefix` is for trailers that travel as headers.
 * Throws for too much of it, and for an entry that a header cannot carry.
 */
export function writeMetadata(metadata: TripleMetadata, headers: HeaderBlock, prefix = ''): void {
  let spellings: Map<string, string> | undefined;
  let size = 0;
  for (const [key, value] of metadata) {
    if (!HEADER_NAME.test(key))
      throw refusal(key, "may hold only letters, digits and !#$%&'*+-.^_`|~ in a header");
    const lowerKey = key.toLowerCase();
    const name = prefix + lowerKey;
    const isText = typeof value === 'string';
    const text = isText ? headerText(key, value) : toBase64(value);
    checkSendableSize('The metadata', (size += name.length + text.length + 32));
    const earlier = Object.hasOwn(headers, name) ? headers[name] : undefined;
    if (name === '__proto__') Object.defineProperty(headers, name, { value: text, enumerable: true });
    else if (earlier === undefined) headers[name] = text;
    else
      headers[name] = SINGLE_FIELD.test(name)
        ? `${earlier}, ${text}`
        : [...[earlier].flat().map(String), text];
    if (lowerKey !== key) {
      const end = isText ? undefined : -BINARY_SUFFIX.length;
      (spellings ??= new Map()).set(lowerKey.slice(0, end), key.slice(0, end));
    }
  }
  if (spellings)
    headers[prefix + CASE_HEADER] = encodeURIComponent(JSON.stringify(Object.fromEntries(spellings)));
}

function headerText(key: string, text: string): string {
  if (!HEADER_TEXT.test(text)) {
    throw refusal(
      key,
      'has a value outside printable ASCII and Latin-1; send it under a key that ends in "-bin"',
    );
  }
  // HTTP/2 forbids white space around a field value, and peers drop such a field. `trim` would also take a byte of UTF-8.
  let [start, end] = [0, text.length];
  while (start < end && text.charCodeAt(start) <= 0x20) start++;
  while (end > start && text.charCodeAt(end - 1) <= 0x20) end--;
  return text.slice(start, end);
}

/** Reads metadata from Node's flat list of header names and values, which keeps repeated headers apart. */
export function readMetadata(rawHeaders: readonly string[]): TripleMetadata {
  const metadata = new TripleMetadata();
  const spellings = readSpellings(rawHeaders);
  for (let index = 0; index < rawHeaders.length; index += 2) {
    if (rawHeaders[index][0] === ':') continue;
    const name = rawHeaders[index].toLowerCase();
    if (isReservedHeader(name)) continue;
    const value = rawHeaders[index + 1];
    if (name.endsWith(BINARY_SUFFIX)) {
      const stem = spellings?.get(name.slice(0, -BINARY_SUFFIX.length));
      const key = stem === undefined ? name : stem + BINARY_SUFFIX;
      for (const part of value.split(',')) metadata.appendReceived(key, Buffer.from(part, 'base64'));
    } else if (name === 'cookie' && metadata.has(name)) {
      // HTTP/2 lets a browser send each cookie as a field of its own: RFC 9113, 8.2.3.
      metadata.set(name, `${metadata.get(name)}; ${value}`);
    } else {
      metadata.appendReceived(spellings?.get(name) ?? name, value);
    }
  }
  return metadata;
}

function readSpellings(rawHeaders: readonly string[]): Map<string, string> | undefined {
  const position = rawHeaders.findIndex(
    (name, index) =>
      index % 2 === 0 && name.length === CASE_HEADER.length && name.toLowerCase() === CASE_HEADER,
  );
  if (position < 0) return undefined;
  try {
    const listed = Object.entries(JSON.parse(percentDecode(rawHeaders[position + 1])));
    // Only the letter case may change: a peer must not rename one header to another past a proxy's checks.
    return new Map(
      listed.filter((entry): entry is [string, string] => {
        return typeof entry[1] === 'string' && entry[1].toLowerCase() === entry[0];
      }),
    );
  } catch {
    return undefined;
  }
}

/** Counts a received block as HTTP/2 does: 32 bytes a header, besides its name and value. */
export function checkHeaderSize(rawHeaders: readonly string[], maxHeaderBytes: number): void {
  let size = rawHeaders.length * 16;
  for (const text of rawHeaders) size += text.length;
  if (size <= maxHeaderBytes) return;
  const message = `The headers take ${size} bytes, more than maxHeaderBytes (${maxHeaderBytes})`;
  throw new RequestError(TripleCode.RESOURCE_EXHAUSTED, message, 431);
}

/** A peer built on nghttp2 closes the whole connection over a field of 64 KiB, so we never send one. */
export function checkSendableSize(what: string, size: number): void {
  if (size <= MAX_SENT_BYTES) return;
  throw new TripleError(
    TripleCode.RESOURCE_EXHAUSTED,
    `${what} would take ${size} bytes; the limit is ${MAX_SENT_BYTES}`,
  );
}
