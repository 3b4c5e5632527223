import type { StallTimer } from '../../flow/wire/stall-timer';
import { readBody } from '../../protocol/http/body-reader';
import { compress } from '../../protocol/compression/compression';
import type { TripleCompressor } from '../../protocol/compression/compressor';
import { DubboStatus, formatHttpError, httpStatusOf } from '../../protocol/http/http-status';
import { RequestError } from '../../protocol/limits';
import type { TripleMetadata } from '../../protocol/metadata';
import {
  checkHeaderSize,
  type HeaderBlock,
  readMetadata,
  writeMetadata,
} from '../../protocol/metadata-headers';
import { TripleCode } from '../../protocol/triple-code';
import { messageOf, TripleError } from '../../protocol/triple-error';
import type { CallHost } from '../call-host';
import type { Exchange, ReplyStream } from '../exchange';
import type { TriplePeer } from '../connection/peer';
import { ServerCall } from '../server-call';
import { chooseReplyCompressor, markRefusal, readTimeout } from './call-headers';
import { BodyStream } from './body-stream';
import { type HttpRequest, UNBUFFERED } from './http-request';
import { encodeBody, JSON_TYPE, type ReplyForm } from './reply-form';

/** Answers one call in plain HTTP or on a REST route. Messages are HTTP bodies, and errors are HTTP statuses. */
export class PlainExchange implements Exchange {
  readonly call: ServerCall;
  /** How the reply is written. To be set before the call is invoked. */
  replyAs?: ReplyForm;
  /** Whether an error's `status` is the HTTP status as text, as in Dubbo Java's routes. */
  hasJavaErrors = false;
  private requestCompressor?: TripleCompressor;
  private hasResponded = false;
  private stream?: BodyStream;

  constructor(
    private readonly request: HttpRequest,
    readonly host: CallHost,
  ) {
    this.call = new ServerCall(host, this);
    request.onClose(() => this.call.close());
  }

  get peer(): TriplePeer {
    return this.request.peer;
  }

  get replyStalls(): StallTimer | undefined {
    return this.stream?.writer.stalls;
  }

  /** Admits the call and runs `step`. Whatever either throws ends the call. */
  start(step: () => void): void {
    this.attempt(() => {
      checkHeaderSize(this.request.rawHeaders, this.host.settings.limits.maxHeaderBytes);
      this.call.begin(this.request.path, readTimeout(this.request));
      step();
    });
  }

  /** Reads the body and runs `step` on it. Whatever that throws ends the call. */
  readBody(step: (body: Buffer) => void): void {
    const { request } = this;
    const { compressors, limits, receiveBudget } = this.host.settings;
    try {
      this.requestCompressor = compressors.find(
        request.headers['content-encoding'],
        TripleCode.UNIMPLEMENTED,
      );
    } catch (error) {
      request.extraHeaders = { ...request.extraHeaders, 'accept-encoding': compressors.accepted };
      throw new RequestError(TripleCode.UNIMPLEMENTED, messageOf(error), 415);
    }
    readBody(
      () => request.openBody(),
      {
        maxBytes: limits.maxMessageBytes,
        contentLength: request.headers['content-length'],
        compressor: this.requestCompressor,
        budget: receiveBudget,
        isWanted: () => !this.call.isSettled,
      },
      (body) => this.call.isSettled || this.attempt(() => step(body)),
      (error) => this.call.abort(error),
    );
  }

  readMetadata(): TripleMetadata {
    return readMetadata(this.request.rawHeaders);
  }

  hasMetadata(key: string): boolean {
    return this.request.headers[key] !== undefined;
  }

  reply(message: unknown): void {
    const { request, call } = this;
    const { settings } = this.host;
    const { contentType, bytes: body } = encodeBody(this.replyAs!, call, message);
    const headers = this.headersFor(contentType);
    const compressor =
      body.length >= settings.limits.compressionThreshold &&
      chooseReplyCompressor(settings, this.requestCompressor, request.headers['accept-encoding']);
    if (!compressor) return request.respond(200, headers, body);
    compress(compressor, body)
      .then((compressed) =>
        request.respond(200, { ...headers, 'content-encoding': compressor.name }, compressed),
      )
      .catch((error) => this.finish(this.host.toTripleError(error)));
  }

  openStream(): ReplyStream | undefined {
    const { request, call } = this;
    const form = this.replyAs!;
    if (!form.unpack && form.contentType !== JSON_TYPE) return undefined;
    return (this.stream = new BodyStream(request, this.host.settings, {
      isEvents: !form.unpack,
      encode: (message) => encodeBody(form, call, message),
      begin: (contentType) =>
        request.begin(200, { 'cache-control': 'no-cache', ...UNBUFFERED, ...this.headersFor(contentType) }),
    }));
  }

  finish(error?: TripleError): void {
    const { stream } = this;
    stream?.stopTimers();
    if (error && !stream?.hasBegun) return this.respondWith(error);
    try {
      stream?.sendHeaders();
    } catch (cause) {
      return this.respondWith(this.host.toTripleError(cause));
    }
    stream?.end(error && formatHttpError(this.call.statusOf(error)));
  }

  private respondWith(error: TripleError): void {
    const status = this.call.statusOf(error);
    const isRequestError = error instanceof RequestError;
    const httpStatus = isRequestError ? error.httpStatus : httpStatusOf(error.code);
    const json = formatHttpError(status, isRequestError ? DubboStatus.BAD_REQUEST : undefined);
    const body = this.hasJavaErrors ? JSON.stringify({ ...JSON.parse(json), status: `${httpStatus}` }) : json;
    if (this.hasResponded) return;
    this.hasResponded = true;
    markRefusal(this.request, this.call.refusedBy);
    try {
      this.request.respond(httpStatus, this.headersFor(JSON_TYPE), body);
    } catch (cause) {
      this.host.logger.error(`The metadata of an error response was left out: ${messageOf(cause)}`);
      this.request.respond(httpStatus, { 'content-type': JSON_TYPE }, body);
    }
  }

  private headersFor(contentType: string): HeaderBlock {
    const { headersToSend, trailersToSend } = this.call;
    const headers: HeaderBlock = { 'content-type': contentType };
    if (headersToSend) writeMetadata(headersToSend, headers);
    if (trailersToSend) writeMetadata(trailersToSend, headers, 'trailer-');
    return headers;
  }

  private attempt(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.call.abort(error);
    }
  }
}
