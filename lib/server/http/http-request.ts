import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import type { ByteSink } from '../../flow/wire/message-writer';
import type { HeaderBlock } from '../../protocol/metadata-headers';
import type { TriplePeer } from '../connection/peer';

/** A request and its response, the same over HTTP/1.1 and HTTP/2. Writing after the peer has gone does nothing. */
export interface HttpRequest extends ByteSink {
  readonly isHttp2: boolean;
  readonly method: string;
  /** With its query, undecoded. */
  readonly path: string;
  readonly headers: IncomingHttpHeaders;
  readonly rawHeaders: readonly string[];
  readonly peer: TriplePeer;
  /** Added to whatever response is sent. */
  extraHeaders?: HeaderBlock;
  /** The request body. Asking for it answers `Expect: 100-continue`. */
  openBody(): Readable;
  /** Sends a whole response. Throws, having sent nothing, for headers that HTTP cannot carry. */
  respond(status: number, headers: HeaderBlock, body?: Uint8Array | string): void;
  /** Begins a response that `write` and `end` continue. Only HTTP/2 has trailers. Throws as `respond` does. */
  begin(status: number, headers: HeaderBlock, hasTrailers?: boolean): void;
  end(last?: Uint8Array | string, trailers?: HeaderBlock): void;
  /** Aborts a response that has begun, so that the peer cannot mistake it for a complete one. */
  reset(): void;
  /** Answers with REFUSED_STREAM, which says that nothing was processed. Only HTTP/2 has it. */
  refuseStream?(): void;
  /** Sets the listener for the end of the exchange, whether it completed or was aborted. There can be only one. */
  onClose(listener: () => void): void;
}

/** How long the rest of a refused request is read and dropped, so that the peer gets to see the response. */
export const LINGER_MS = 1000;

/** nginx would otherwise hold a stream's messages back until its buffer is full. */
export const UNBUFFERED: HeaderBlock = { 'x-accel-buffering': 'no' };
