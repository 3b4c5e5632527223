import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { HeaderBlock } from '../../protocol/metadata-headers';
import type { TriplePeer } from '../connection/peer';
import { type HttpRequest, LINGER_MS } from './http-request';

export class Http1Request implements HttpRequest {
  readonly isHttp2 = false;
  readonly method: string;
  readonly path: string;
  readonly headers: IncomingHttpHeaders;
  readonly rawHeaders: readonly string[];
  extraHeaders?: HeaderBlock;

  constructor(
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    readonly peer: TriplePeer,
    private readonly expectsContinue: boolean,
  ) {
    this.method = request.method ?? '';
    this.path = request.url ?? '';
    this.headers = request.headers;
    this.rawHeaders = request.rawHeaders;
  }

  openBody(): Readable {
    if (this.expectsContinue) this.response.writeContinue();
    return this.request;
  }

  respond(status: number, headers: HeaderBlock, body: Uint8Array | string = ''): void {
    const length = status === 204 ? undefined : { 'content-length': Buffer.byteLength(body) };
    this.response.writeHead(status, { ...this.extraHeaders, ...headers, ...length });
    this.end(body);
  }

  begin(status: number, headers: HeaderBlock): void {
    this.response.writeHead(status, { ...this.extraHeaders, ...headers });
    // `flushHeaders`, like a first chunk of text, would write the headers in UTF-8 rather than byte for byte.
    this.response.write('', 'latin1');
  }

  write(bytes: Buffer, onWritten: (error?: Error | null) => void): void {
    // Call back in a later turn. A fast socket calls back at once, and an endless stream would then block the event
    // loop.
    this.response.write(bytes, (error) => setImmediate(onWritten, error));
  }

  end(last?: Uint8Array | string): void {
    const { request, response } = this;
    if (!request.complete) response.on('finish', () => this.dropRestOfRequest());
    response.end(typeof last === 'string' ? Buffer.from(last) : last);
    request.resume();
  }

  reset(): void {
    this.response.destroy();
  }

  onClose(listener: () => void): void {
    this.response.on('close', listener);
    // A pipelined request whose turn has not come has no socket yet, and its response never closes.
    if (!this.response.socket) this.request.on('error', listener);
  }

  private dropRestOfRequest(): void {
    const { request } = this;
    if (!request.complete) setTimeout(() => request.complete || request.socket.destroy(), LINGER_MS).unref();
  }
}
