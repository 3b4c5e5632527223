import type { SessionOptions } from 'node:http2';
import type { TripleCompressor } from './compression/compressor';
import { KIB, MIB, resolveLimits } from './limits';

/** What happens when a stream's source cannot pause and has filled its buffer. */
export type TripleOverflow = 'error' | 'drop-oldest' | 'drop-newest';

/** Size limits and compression options that both servers and clients take. */
export interface TransportOptions {
  /**
   * The maximum size of a received message after decompression, in bytes. A larger message fails its call
   * with RESOURCE_EXHAUSTED. Over dubbo://, the limit also applies to sent messages. Default: 8 MiB.
   */
  maxMessageBytes?: number;
  /**
   * The maximum size of the received headers or trailers of a call over HTTP, in bytes. Larger ones fail the
   * call. Whatever its value, at most 60 KiB of metadata is sent. Default: 32 KiB.
   */
  maxHeaderBytes?: number;
  /**
   * The maximum size of the unsent messages of one call, in bytes. Messages pile up only if their source
   * cannot pause, as a `Subject` or `interval` cannot, and the peer reads slowly. At the limit, the option
   * `overflow` applies, which by default fails the call with RESOURCE_EXHAUSTED. Default: 32 MiB.
   */
  maxBufferedBytes?: number;
  /**
   * The maximum size of the unsent messages of all calls of this server or client, in bytes. At the limit,
   * the option `overflow` applies to each call whose source cannot pause. Default: 256 MiB.
   */
  maxTotalBufferedBytes?: number;
  /**
   * What happens when unsent messages reach `maxBufferedBytes` or `maxTotalBufferedBytes`. Default: `error`.
   *
   * - `error` unsubscribes from the source and fails the call with RESOURCE_EXHAUSTED.
   * - `drop-oldest` drops the oldest unsent messages, up to 64 KiB at a time.
   * - `drop-newest` drops the new message.
   */
  overflow?: TripleOverflow;
  /**
   * The HTTP/2 window of each stream, in bytes. The peer can send this much that your code has not read yet,
   * and must then wait. A value that you set is fixed, and must be from 1 to 2,147,483,647.
   *
   * Default: 1 MiB, which grows up to 32 MiB when a round trip takes 5 ms or more and the reader keeps up.
   *
   * It returns to 1 MiB after 5 s of little use. A paused stream holds its window in memory. Growth adds at
   * most 64 MiB to that for a connection and 256 MiB for the process, plus the data that is on its way. A
   * peer that keeps sending without confirming a smaller window loses its connection.
   */
  streamWindow?: number;
  /**
   * The HTTP/2 window of each connection, in bytes. It limits the data that is on its way for all streams
   * together. A stream whose reader has paused uses none of it. A value that you set is fixed, and must be
   * from 1 to 2,147,483,647.
   *
   * Default: 32 MiB, which grows up to 64 MiB when a round trip takes 5 ms or more and the readers keep up.
   */
  connectionWindow?: number;
  /**
   * Compression algorithms to add to the built-in `gzip`, `deflate`, `br`, `zstd` and `snappy`. One that has
   * a built-in name replaces the built-in algorithm. Default: none.
   *
   * The built-in `snappy` uses the raw block format, as Dubbo Java does, and not the framed format.
   */
  compressors?: readonly TripleCompressor[];
  /**
   * The minimum size of a message that is compressed, in bytes. Smaller ones are sent as they are. Default: 1
   * KiB.
   */
  compressionThreshold?: number;
}

export const FIRST_WINDOW = MIB;

const DEFAULTS = {
  maxMessageBytes: 8 * MIB,
  maxHeaderBytes: 32 * KIB,
  maxBufferedBytes: 32 * MIB,
  maxTotalBufferedBytes: 256 * MIB,
  streamWindow: FIRST_WINDOW,
  // It is large because Dubbo Java 3.2 fails its calls, instead of waiting, when this window is used up.
  connectionWindow: 32 * MIB,
  compressionThreshold: KIB,
};
const MAX_WINDOW = 2 ** 31 - 1;

export interface TransportLimits extends Readonly<typeof DEFAULTS> {
  readonly overflow: TripleOverflow;
  readonly growsStreamWindow: boolean;
  readonly growsConnectionWindow: boolean;
}

export function resolveTransportLimits(options: TransportOptions): TransportLimits {
  const { overflow = 'error' } = options;
  const limits = resolveLimits(DEFAULTS, options);
  for (const name of ['streamWindow', 'connectionWindow'] as const) {
    if (!Number.isInteger(limits[name]) || limits[name] < 1 || limits[name] > MAX_WINDOW) {
      throw new TypeError(`The option ${name} must be a whole number from 1 to ${MAX_WINDOW}`);
    }
  }
  return {
    ...limits,
    overflow,
    growsStreamWindow: options.streamWindow === undefined,
    growsConnectionWindow: options.connectionWindow === undefined,
  };
}

/** Like `resolveLimits`, but 0 is no limit, as it is in Node. */
export function resolveTimeLimits<Name extends string>(
  defaults: Readonly<Record<Name, number>>,
  options: Readonly<Partial<Record<NoInfer<Name>, number>>>,
): Record<Name, number> {
  const limits = resolveLimits(defaults, options);
  for (const name of Object.keys(limits) as Name[]) limits[name] ||= Infinity;
  return limits;
}

/**
 * The header limit for node:http2 itself. It is above ours, so that slightly larger headers get a status and
 * not just a stream reset.
 */
export function headerHardLimit(limits: TransportLimits): number {
  return Math.min(4 * limits.maxHeaderBytes, 16 * MIB - 1);
}

export function http2SessionOptions(limits: TransportLimits): SessionOptions {
  return {
    settings: {
      enablePush: false,
      initialWindowSize: limits.streamWindow,
      maxHeaderListSize: headerHardLimit(limits),
    },
    maxHeaderListPairs: 1024,
    maxSendHeaderBlockLength: 16 * MIB,
    // In MB, and high enough never to apply. Node counts unsent data against it and then refuses new streams,
    // so stalled streams could block healthy ones. The windows and our own buffer limits restrict that memory
    // instead.
    maxSessionMemory: 16_384,
  };
}
