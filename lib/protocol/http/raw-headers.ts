import type { OutgoingHttpHeaders } from 'node:http2';

const [MAJOR, MINOR] = process.versions.node.split('.').map(Number);
const TAKES_ARRAYS = MAJOR > 24 || (MAJOR === 24 && MINOR >= 7);

/** For `request` and `respond` of node:http2, which copy an object slowly: a raw array, where Node takes one. */
export function fastHeaders(headers: OutgoingHttpHeaders): OutgoingHttpHeaders {
  if (!TAKES_ARRAYS) return headers;
  const raw: unknown[] = [];
  for (const name of Object.keys(headers)) raw.push(name, headers[name]);
  return raw as unknown as OutgoingHttpHeaders;
}
