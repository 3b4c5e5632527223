import { checkEntry, TripleMetadata } from './metadata';
import { percentDecode } from './percent-encoding';
import { isReservedHeader } from './reserved-headers';

export type HeaderBlock = Record<string, string | number | string[] | undefined>;

/** Dubbo's map from lower-cased attachment keys back to their spelling. It lists binary keys without "-bin". */
const CASE_HEADER = 'tri-header-convert';
const BINARY_SUFFIX = '-bin';

/**
 * Adds metadata to a header block. `prefix` is for trailers that travel as headers.
 * @throws TypeError for a received entry that a header cannot carry.
 */
export function writeMetadata(metadata: TripleMetadata, headers: HeaderBlock, prefix = ''): void {
  let spellings: Map<string, string> | undefined;
  for (const [key, value] of metadata) {
    checkEntry(key, value);
    const lowerKey = key.toLowerCase();
    const name = prefix + lowerKey;
    const isText = typeof value === 'string';
    const text = isText ? value : value.toString('base64').replace(/=+$/, '');
    const earlier = Object.hasOwn(headers, name) ? headers[name] : undefined;
    if (name === '__proto__') Object.defineProperty(headers, name, { value: text, enumerable: true });
    else headers[name] = earlier === undefined ? text : [...[earlier].flat().map(String), text];
    if (lowerKey !== key) {
      const end = isText ? undefined : -BINARY_SUFFIX.length;
      (spellings ??= new Map()).set(lowerKey.slice(0, end), key.slice(0, end));
    }
  }
  if (spellings)
    headers[prefix + CASE_HEADER] = encodeURIComponent(JSON.stringify(Object.fromEntries(spellings)));
}

/** Reads metadata from Node's flat list of header names and values, which keeps repeated headers apart. */
export function readMetadata(rawHeaders: readonly string[]): TripleMetadata {
  const metadata = new TripleMetadata();
  const spellings = readSpellings(rawHeaders);
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index].toLowerCase();
    if (isReservedHeader(name)) continue;
    const value = rawHeaders[index + 1];
    if (name.endsWith(BINARY_SUFFIX)) {
      const stem = spellings?.get(name.slice(0, -BINARY_SUFFIX.length));
      const key = stem === undefined ? name : stem + BINARY_SUFFIX;
      for (const part of value.split(',')) metadata.appendReceived(key, Buffer.from(part, 'base64'));
    } else {
      metadata.appendReceived(spellings?.get(name) ?? name, value);
    }
  }
  return metadata;
}

function readSpellings(rawHeaders: readonly string[]): Map<string, string> | undefined {
  const position = rawHeaders.findIndex(
    (name, index) => index % 2 === 0 && name.toLowerCase() === CASE_HEADER,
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

/** The size of a header block as HTTP/2 counts it (RFC 9113, section 6.5.2). */
export function headerBlockSize(headers: HeaderBlock): number {
  let size = 0;
  for (const name in headers) {
    for (const value of [headers[name]].flat()) size += name.length + String(value).length + 32;
  }
  return size;
}
