import type { OutgoingHttpHeaders } from 'node:http';
import { type Observable, Subscription } from 'rxjs';
import { MIB } from '../protocol/limits';
import { TripleCode } from '../protocol/triple-code';
import { maskEscaped, TripleError } from '../protocol/triple-error';
import { ManualGate } from './gate';
import { HEARTBEAT_MS, startHeartbeat } from './heartbeat';
import { discard, type Pullable, toMessageStream } from './sources/paced';
import { stopReading, subscribeWithGate } from './reader';

/** One server-sent event, like Nest's `MessageEvent`. It must have at least one of these fields. */
export interface ServerSentEvent {
  /** The event's content. Anything but a string is sent as JSON, with each `bigint` as a string. */
  data?: unknown;
  /** The event's id, which the browser sends as `Last-Event-ID` when it reconnects. It must be one line. */
  id?: string | number;
  /** The event's name, for `addEventListener` in the browser. It must be one line. Default: `message`. */
  type?: string;
  /** How long the browser waits before it reconnects, in ms. */
  retry?: number;
  /** A comment, which browsers ignore. */
  comment?: string;
}

/** Options of `sendEvents`. */
export interface SendEventsOptions {
  /**
   * The time without an event after which a comment is sent, in ms. It keeps proxies from closing the
   * response. 0 sends no comments. Default: 15,000.
   */
  heartbeat?: number;
}

/** The socket of a response. Node sets its `server`, but does not document that. */
interface Connection {
  readonly server?: { readonly listening: boolean };
  end(): unknown;
  destroy(): unknown;
}

/** Node's HTTP/1.1 or HTTP/2 response. The response of Express is one too. */
interface NodeResponse {
  readonly req?: { readonly method?: string };
  readonly writableLength: number;
  readonly destroyed?: boolean;
  readonly socket?: Connection | null;
  readonly stream?: { readonly destroyed: boolean };
  writeHead(status: number, headers: OutgoingHttpHeaders): unknown;
  flushHeaders?(): void;
  write(text: string): boolean;
  end(text: string): unknown;
  on(event: 'drain' | 'close', listener: () => void): unknown;
}

/** The reply object of Fastify. */
interface FastifyReply {
  readonly raw: NodeResponse;
  getHeaders(): object;
  hijack(): unknown;
}

/** The maximum size of the unsent events for one browser, if the source cannot pause. */
const MAX_BACKLOG_BYTES = 32 * MIB;

/**
 * How often we check whether the HTTP server is closing. It has no event for that, and it would wait for our
 * response forever.
 */
const SHUTDOWN_CHECK_MS = 500;

const HEADERS = {
  'content-type': 'text/event-stream; charset=utf-8',
  // Compression and nginx would hold events back.
  'cache-control': 'no-cache, no-transform',
  'x-accel-buffering': 'no',
};

/**
 * Answers an HTTP request with server-sent events. Unlike Nest's `@Sse()`, it pauses the source while the
 * browser is slow. When the browser leaves, it unsubscribes, which cancels a Triple call.
 *
 * - An error ends the response with an event of the type `error`, whose data is `{ code, message }`. If the
 *   error is not a `TripleError`, the browser gets a general message and the promise rejects.
 * - A source that cannot pause may be 32 MiB ahead of the browser. It then fails with RESOURCE_EXHAUSTED.
 * - When the HTTP server closes, the response ends within half a second.
 *
 * The headers are sent at once. To see the server close, it reads `socket.server`, which Node sets but does
 * not document. Without that, the response stays open until its source ends.
 *
 * @param response - What `@Res()` gives under Express or Fastify.
 * @returns A promise that resolves when the source ends, the browser leaves or the HTTP server closes.
 *
 * @example
 * ```ts
 * import type { ServerResponse } from 'node:http';
 * import { sendEvents, type TripleInbound } from 'nestjs-triple';
 * import { map } from 'rxjs';
 *
 * function relay(prices: TripleInbound<number>, response: ServerResponse) {
 *   return sendEvents(response, prices.pipe(map((data) => ({ data }))));
 * }
 * ```
 */
export function sendEvents(
  response: NodeResponse | FastifyReply,
  events: Observable<ServerSentEvent> | Pullable<ServerSentEvent>,
  { heartbeat = HEARTBEAT_MS }: SendEventsOptions = {},
): Promise<void> {
  if (typeof heartbeat !== 'number' || !(heartbeat >= 0))
    throw new TypeError(
      `The option heartbeat must be a number of ms, or 0 for none; got ${String(heartbeat)}`,
    );
  const raw = 'raw' in response ? response.raw : response;
  const [gate, subscription] = [new ManualGate(true), new Subscription()];
  return new Promise((resolve, reject) => {
    if ((raw.stream ?? raw).destroyed) return resolve(discard(events));
    if ('raw' in response) response.hijack();
    raw.writeHead(200, { ...('raw' in response && response.getHeaders()), ...HEADERS });
    // Don't read the source for HEAD. Node drops the body, so the source would never be paused.
    if (raw.req?.method === 'HEAD') {
      raw.end('');
      return resolve(discard(events));
    }
    raw.flushHeaders?.();
    const stop = (): void => {
      try {
        stopReading(subscription, gate);
        resolve();
      } catch (error) {
        reject(error);
      }
    };
    const fail = (error: unknown): void => {
      const isStatus = error instanceof TripleError;
      const { code, message } = isStatus
        ? maskEscaped(error)
        : new TripleError(TripleCode.UNKNOWN, 'Internal server error');
      raw.end(format({ type: 'error', data: { code, message } }));
      if (!isStatus) reject(error);
      stop();
    };
    const heartbeatTimer = startHeartbeat((comment) => gate.isOpen && raw.write(comment), heartbeat);
    subscription.add(() => clearInterval(heartbeatTimer));
    subscription.add(
      onShutdown(raw.socket, (connection) => {
        raw.end('');
        // Close the connection too. An idle or stalled connection would keep the server open.
        if (raw.writableLength > 0 && !gate.isOpen) connection.destroy();
        else connection.end();
        stop();
      }),
    );
    raw.on('drain', () => gate.set(true));
    raw.on('close', stop);
    subscribeWithGate({ gate }, toMessageStream(events), subscription, {
      next(event) {
        heartbeatTimer?.refresh();
        try {
          if (!gate.isOpen && raw.writableLength > MAX_BACKLOG_BYTES) throw backlogTooLong();
          if (!raw.write(format(event as ServerSentEvent))) gate.set(false);
        } catch (error) {
          fail(error);
        }
      },
      error: fail,
      complete() {
        raw.end('');
        stop();
      },
    });
  });
}

function onShutdown(connection: NodeResponse['socket'], end: (connection: Connection) => void): () => void {
  const server = connection?.server;
  // Don't watch a server that is given its connections by other code: it never listens, and would seem to be
  // closing.
  if (!server?.listening) return () => undefined;
  const timer = setInterval(() => server.listening || end(connection!), SHUTDOWN_CHECK_MS).unref();
  return () => clearInterval(timer);
}

function format({ data, id, type, retry, comment }: ServerSentEvent): string {
  const text = typeof data === 'string' ? data : JSON.stringify(data, withBigInts);
  const fields =
    oneLine('event', type) +
    oneLine('id', id) +
    oneLine('retry', retry) +
    lines('', comment) +
    lines('data', text);
  if (!fields)
    throw new TypeError(
      'An event has none of data, id, type, retry and comment; map each message to { data }',
    );
  return `${fields}\n`;
}

function withBigInts(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value;
}

function lines(field: string, text?: string): string {
  return text == null ? '' : `${field}: ${text.replace(/\r\n|\r|\n/g, `\n${field}: `)}\n`;
}

function oneLine(field: string, value?: string | number): string {
  if (value == null) return '';
  if (/[\r\n\0]/.test(String(value))) throw new TypeError(`The ${field} field of an event must be one line`);
  return `${field}: ${value}\n`;
}

function backlogTooLong(): TripleError {
  const reason = `The browser reads slower than the source emits, and the backlog has passed ${MAX_BACKLOG_BYTES} bytes`;
  return new TripleError(TripleCode.RESOURCE_EXHAUSTED, reason);
}
