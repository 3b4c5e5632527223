import type { OutgoingHttpHeaders } from 'node:http2';

const [MAJOR, MINOR] = process.versions.node.split('.').map(Number);
const TAKES_ARRAYS = MAJOR > 24 || (MAJOR === 24 && MINOR >= 7);

/**
 * Converts headers to a flat array on the Node versions whose `request` and `respond` accept one. They copy
 * an object slowly.
 */
export function fastHeaders(headers: OutgoingHttpHeaders): OutgoingHttpHeaders {
  if (!TAKES_ARRAYS) return headers;
  const raw: unknown[] = [];
  for (const name of Object.keys(headers)) raw.push(name, headers[name]);
  return raw as unknown as OutgoingHttpHeaders;
}
