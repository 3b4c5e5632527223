import type { ClientHttp2Stream, IncomingHttpHeaders } from 'node:http2';
import type { HeaderBlock } from '../../protocol/metadata-headers';
import { PlainMessage } from './plain-message';
import { StreamAttempt } from './stream-attempt';

/** Sends one unary call in Triple's plain HTTP form, over HTTP/2. */
export class PlainHttp2Attempt extends StreamAttempt {
  private readonly message = new PlainMessage(this.invocation, this.pool.settings);

  start(): this {
    this.message.prepare(
      () => this.hasEnded || this.pool.acquire(this),
      (error) => this.fail(error),
    );
    return this;
  }

  protected requestHeaders(): HeaderBlock {
    return { ':method': 'POST', ':path': this.invocation.method.path, ...this.message.headers() };
  }

  protected use(stream: ClientHttp2Stream): void {
    stream.on('response', (headers: IncomingHttpHeaders, _flags: number, rawHeaders: string[] = []) => {
      if (this.hasEnded) return;
      this.hasResponse = true;
      // A reset ends the body too; the stream's 'close' then reports it.
      let isCutOff = false;
      stream.on('end', () => {
        isCutOff = Boolean(stream.rstCode);
        if (!isCutOff) this.responseEnded();
      });
      const response = { status: Number(headers[':status']), headers, rawHeaders, body: stream };
      this.message.read(response, this.listener, (outcome) => isCutOff || this.end(outcome));
    });
    stream.end(this.message.body);
  }
}
