import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { Readable } from 'node:stream';
import { noop } from 'rxjs';
import { forgetListeners } from '../../protocol/http/closed-stream';
import { fastHeaders } from '../../protocol/http/raw-headers';
import type { HeaderBlock } from '../../protocol/metadata-headers';
import type { TriplePeer } from '../connection/peer';
import { type HttpRequest, LINGER_MS } from './http-request';

// Node copies these options and sets `endStream` on the copy, which is slow unless the key is already there.
const WITH_TRAILERS = { endStream: false, waitForTrailers: true, sendDate: false };
const WITH_BODY = { endStream: false, sendDate: false };
const WITHOUT_BODY = { endStream: true, sendDate: false };
const UNSENDABLE_TRAILERS = { 'grpc-status': '13', 'grpc-message': 'The trailers could not be sent' };

export class Http2Request implements HttpRequest {
  readonly isHttp2 = true;
  readonly method: string;
  readonly path: string;
  extraHeaders?: HeaderBlock;
  private closeListener?: () => void;

  constructor(
    private readonly stream: ServerHttp2Stream,
    readonly headers: IncomingHttpHeaders,
    readonly rawHeaders: readonly string[],
    readonly peer: TriplePeer,
    onStreamClosed: () => void,
  ) {
    this.method = headers[':method'] ?? '';
    this.path = headers[':path'] ?? '';
    // 'close' follows every error, and is where the call ends.
    stream.on('error', noop).on('close', () => {
      forgetListeners(stream);
      onStreamClosed();
      this.closeListener?.();
    });
  }

  openBody(): Readable {
    if (this.headers.expect?.toLowerCase() === '100-continue' && this.isOpen()) {
      this.stream.additionalHeaders({ ':status': 100 });
    }
    return this.stream;
  }

  respond(status: number, headers: HeaderBlock, body?: Uint8Array | string): void {
    if (body === undefined) {
      this.sendHeaders(status, headers, WITHOUT_BODY);
      this.dropRestOfRequest();
    } else {
      this.sendHeaders(status, headers, WITH_BODY);
      this.end(body);
    }
  }

  begin(status: number, headers: HeaderBlock, hasTrailers = false): void {
    this.sendHeaders(status, headers, hasTrailers ? WITH_TRAILERS : WITH_BODY);
  }

  write(bytes: Buffer, onWritten: (error?: Error | null) => void): void {
    if (this.isOpen()) this.stream.write(bytes, onWritten);
  }

  end(last?: Uint8Array | string, trailers?: HeaderBlock): void {
    const { stream } = this;
    if (!this.isOpen()) return;
    if (trailers) stream.on('wantTrailers', () => this.sendTrailers(trailers));
    else if (!stream.readableEnded) stream.on('finish', () => this.dropRestOfRequest());
    // Node has already ended the response to a HEAD request.
    if (stream.writableEnded) this.dropRestOfRequest();
    else stream.end(last);
  }

  reset(): void {
    // Use `destroy`, because `close` would first end the body as though it were complete.
    this.stream.destroy(new Error('The response was cut off'));
  }

  refuseStream(): void {
    // Remove the listener first, or Node would report our own reset as a cancellation by the caller.
    this.stream.removeAllListeners('aborted').close(constants.NGHTTP2_REFUSED_STREAM);
  }

  onClose(listener: () => void): void {
    // Listen for 'aborted', which comes first on a reset. Node then ends the request stream as though it were complete.
    this.stream.on('aborted', (this.closeListener = listener));
  }

  private isOpen(): boolean {
    return !this.stream.destroyed && !this.stream.closed;
  }

  private sendHeaders(status: number, headers: HeaderBlock, options: object): void {
    // Node fills in 200, so the usual response needs no copy of its headers.
    const isComplete = status === 200 && !this.extraHeaders;
    if (this.isOpen())
      this.stream.respond(
        fastHeaders(isComplete ? headers : { ':status': status, ...this.extraHeaders, ...headers }),
        options,
      );
  }

  private sendTrailers(trailers: HeaderBlock): void {
    if (!this.isOpen()) return;
    try {
      this.stream.sendTrailers(trailers);
    } catch {
      this.stream.sendTrailers(UNSENDABLE_TRAILERS);
    }
    this.dropRestOfRequest();
  }

  private dropRestOfRequest(): void {
    const { stream } = this;
    if (stream.readableEnded || stream.destroyed) return;
    stream.resume();
    const timer = setTimeout(() => stream.close(constants.NGHTTP2_NO_ERROR), LINGER_MS).unref();
    stream.on('close', () => clearTimeout(timer));
  }
}
