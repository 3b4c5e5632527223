import type { IncomingMessage } from 'node:http';
import { isIP, type Socket } from 'node:net';
import { hostname } from 'node:os';

const LOOPBACK = /^(::1$|(::ffff:)?127\.)/;
/** Node's own `fetch` sends `sec-fetch-mode`, but none of these. */
const BROWSER_HEADERS = ['origin', 'referer', 'sec-fetch-site'];
/** An old browser loads an image without any of those headers. PowerShell calls itself Mozilla too. */
const BROWSER_AGENT = /^Mozilla\/(?!.*PowerShell\/)/;
const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-forwarded-proto'];

/** Returns why a connection may use only the probes, or nothing if it may use every command. */
export function socketRestriction(socket: Socket): string | undefined {
  return LOOPBACK.test(socket.remoteAddress ?? '') ? undefined : 'only loopback may use it';
}

/**
 * Like `socketRestriction`, for an HTTP request. A browser or proxy on this machine connects from loopback, but acts
 * for someone else.
 */
export function requestRestriction({ socket, headers }: IncomingMessage): string | undefined {
  const hasAny = (names: readonly string[]): boolean => names.some((name) => name in headers);
  const restriction = socketRestriction(socket);
  if (restriction) return restriction;
  if (hasAny(BROWSER_HEADERS) || BROWSER_AGENT.test(headers['user-agent'] ?? ''))
    return 'it came from a web browser';
  if (hasAny(PROXY_HEADERS)) return 'it came through a proxy';
  return isOwnHost(headers.host ?? 'localhost') ? undefined : 'its Host header names another machine';
}

/**
 * Accepts only an IP address or this machine's names. The owner of another name could point it at 127.0.0.1 (DNS
 * rebinding).
 */
function isOwnHost(header: string): boolean {
  const host = header.toLowerCase().replace(/^\[|\]?(:\d*)?$/g, '');
  return isIP(host) !== 0 || ['localhost', 'localhost.', hostname().toLowerCase()].includes(host);
}
