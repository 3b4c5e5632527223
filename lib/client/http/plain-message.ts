import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';
import { readBody } from '../../protocol/http/body-reader';
import { compress } from '../../protocol/compression/compression';
import { parseContentType } from '../../protocol/http/content-type';
import { parseHttpError } from '../../protocol/http/http-status';
import type { TripleMetadata } from '../../protocol/metadata';
import { checkHeaderSize, type HeaderBlock, readMetadata } from '../../protocol/metadata-headers';
import { quote } from '../../support/quote';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError, TripleError } from '../../protocol/triple-error';
import { decodeReply, receivedError } from '../../schema/call-errors';
import type { MethodCodec } from '../../schema/service-schema';
import type { ClientSettings } from '../client-options';
import { type AttemptListener, failedWith, type Invocation, type Outcome, refusalOf } from '../invocation';
import { addCallHeaders } from './request-headers';

const TRAILER_PREFIX = 'trailer-';

export interface PlainResponse {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly rawHeaders: readonly string[];
  readonly body: Readable;
}

/** The request and response of a unary call in Triple's plain HTTP form. HTTP/1.1 and HTTP/2 share it. */
export class PlainMessage {
  body!: Uint8Array;
  private readonly contentType: string;
  private readonly codec: MethodCodec;
  private coding?: string;

  constructor(
    private readonly invocation: Invocation,
    private readonly settings: ClientSettings,
  ) {
    const { format = 'json' } = settings.options;
    this.contentType = `application/${format}`;
    this.codec = invocation.method.schema.codec(format);
  }

  /** Encodes the body, and calls back at once unless it has to be compressed. */
  prepare(onReady: () => void, onError: (error: TripleError) => void): void {
    const { request, compressor } = this.invocation;
    try {
      this.body = this.codec.request.encode(request);
    } catch (error) {
      return onError(asTripleError(error, TripleCode.INVALID_ARGUMENT, 'Invalid request'));
    }
    if (!compressor || this.body.length < this.settings.limits.compressionThreshold) return onReady();
    compress(compressor, this.body).then((compressed) => {
      this.body = compressed;
      this.coding = compressor.name;
      onReady();
    }, onError);
  }

  headers(): HeaderBlock {
    const { deadline } = this.invocation;
    const headers: HeaderBlock = {
      'content-type': this.contentType,
      'content-length': this.body.length,
      'accept-encoding': this.settings.compressors.accepted,
      'tri-protocol-version': '1.0.0',
    };
    if (this.coding) headers['content-encoding'] = this.coding;
    if (deadline !== undefined) {
      // dubbo-go reads only the second.
      headers['tri-service-timeout'] = headers['triple-timeout-ms'] = Math.max(
        1,
        Math.ceil(deadline - Date.now()),
      );
    }
    return addCallHeaders(this.invocation, headers);
  }

  read(response: PlainResponse, listener: AttemptListener, onEnd: (outcome: Outcome) => void): void {
    const { limits, compressors } = this.settings;
    const { headers, rawHeaders } = response;
    const fail = (error: unknown): void =>
      onEnd({ error: asTripleError(error, TripleCode.INTERNAL, 'Invalid reply') });
    try {
      checkHeaderSize(rawHeaders, limits.maxHeaderBytes);
      const compressor = compressors.find(headers['content-encoding'], TripleCode.INTERNAL);
      const options = {
        maxBytes: limits.maxMessageBytes,
        contentLength: headers['content-length'],
        compressor,
      };
      listener.onHeaders(() => readPart(rawHeaders, false));
      readBody(
        () => response.body,
        options,
        (body) => onEnd(this.outcomeOf(response, body)),
        fail,
      );
    } catch (error) {
      fail(error);
    }
  }

  private outcomeOf({ status, headers, rawHeaders }: PlainResponse, body: Buffer): Outcome {
    const readTrailers = (): TripleMetadata => readPart(rawHeaders, true);
    try {
      const { details } = this.invocation.method.service.schema;
      if (status !== 200) throw receivedError(parseHttpError(status, body), details, readTrailers());
      const { mediaType } = parseContentType(headers['content-type']);
      if (mediaType !== this.contentType && body.length > 0) {
        throw new TripleError(
          TripleCode.UNKNOWN,
          `The server answered with content type ${quote(mediaType)}`,
        );
      }
      return { reply: decodeReply(this.codec.response, body), readTrailers };
    } catch (error) {
      return failedWith(error as TripleError, readTrailers, refusalOf(headers, this.invocation.method.path));
    }
  }
}

function readPart(rawHeaders: readonly string[], isTrailers: boolean): TripleMetadata {
  const part: string[] = [];
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = rawHeaders[index].toLowerCase();
    if (name.startsWith(TRAILER_PREFIX) !== isTrailers) continue;
    part.push(isTrailers ? name.slice(TRAILER_PREFIX.length) : name, rawHeaders[index + 1]);
  }
  return readMetadata(part);
}
