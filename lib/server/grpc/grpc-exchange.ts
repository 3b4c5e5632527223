import { MessageWriter } from '../../flow/wire/message-writer';
import type { StallTimer } from '../../flow/wire/stall-timer';
import type { TripleCompressor } from '../../protocol/compression/compressor';
import { writeGrpcStatus } from '../../protocol/grpc/grpc-status';
import type { TripleMetadata } from '../../protocol/metadata';
import {
  checkHeaderSize,
  type HeaderBlock,
  readMetadata,
  writeMetadata,
} from '../../protocol/metadata-headers';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError, messageOf, type TripleError } from '../../protocol/triple-error';
import type { CallHost } from '../call-host';
import type { Exchange, ReplyStream } from '../exchange';
import { chooseReplyCompressor, findTarget, markRefusal, readTimeout } from '../http/call-headers';
import type { HttpRequest } from '../http/http-request';
import type { TriplePeer } from '../connection/peer';
import { ServerCall } from '../server-call';
import type { GrpcDialect } from './dialects';
import { GrpcRequest } from './grpc-request';

const OK_TRAILERS: HeaderBlock = Object.freeze({ 'grpc-status': '0' });

/** Answers one call in gRPC framing, which Triple and gRPC-Web use too. */
export class GrpcExchange implements Exchange {
  private readonly call: ServerCall;
  private incoming?: GrpcRequest;
  private writer?: MessageWriter;
  private compressor?: TripleCompressor;
  private hasBegun = false;
  private hasEnded = false;

  constructor(
    private readonly request: HttpRequest,
    private readonly dialect: GrpcDialect,
    private readonly host: CallHost,
  ) {
    this.call = new ServerCall(host, this);
  }

  get peer(): TriplePeer {
    return this.request.peer;
  }

  get authority(): string | undefined {
    return this.request.headers[':authority']?.toString() ?? this.request.headers.host;
  }

  get replyStalls(): StallTimer | undefined {
    return this.writer?.stalls;
  }

  get requestStalls(): StallTimer | undefined {
    return this.incoming?.stalls;
  }

  private get isDubboJava(): boolean {
    return this.request.headers['tri-consumer-appname'] !== undefined;
  }

  start(): void {
    const { request, call, host, dialect } = this;
    const { settings } = host;
    request.onClose(() => {
      this.incoming?.stop();
      call.close();
    });
    try {
      checkHeaderSize(request.rawHeaders, settings.limits.maxHeaderBytes);
      call.begin(request.path, readTimeout(request));
      this.incoming = new GrpcRequest(call, findTarget(request, host), dialect.format, host.bursts);
      const compressor = settings.compressors.find(
        request.headers['grpc-encoding'],
        TripleCode.UNIMPLEMENTED,
      );
      this.compressor = chooseReplyCompressor(settings, compressor, request.headers['grpc-accept-encoding']);
      const body = dialect.openBody(request);
      if (!dialect.hasTrailers)
        body.on('error', (error) => call.abort(asTripleError(error, TripleCode.CANCELLED, 'Reading failed')));
      this.incoming.read(body, {
        maxMessageBytes: settings.limits.maxMessageBytes,
        compressor,
        budget: settings.receiveBudget,
      });
    } catch (error) {
      call.abort(error);
    }
  }

  readMetadata(): TripleMetadata {
    return readMetadata(this.request.rawHeaders);
  }

  hasMetadata(key: string): boolean {
    return this.request.headers[key] !== undefined;
  }

  reply(message: unknown): void {
    this.sendOnly(this.encode(message));
  }

  openStream(): ReplyStream {
    const writer = this.openWriter();
    return {
      gate: writer.gate,
      sendHeaders: () => this.begin(),
      send: (message) => {
        const payload = this.encode(message);
        if (!this.hasBegun) this.begin();
        writer.write(payload);
      },
      discard: () => writer.discard(),
    };
  }

  finish(error?: TripleError): void {
    if (this.hasEnded) return;
    this.incoming?.stop();
    if (this.refuseStream()) return;
    markRefusal(this.request, this.call.refusedBy);
    try {
      if (error && this.sendAsException(error)) return;
      const trailers = this.trailersFor(error);
      if (this.call.headersToSend?.size) this.begin();
      this.end(trailers);
    } catch (cause) {
      const failure = error ?? asTripleError(cause, TripleCode.INTERNAL, 'Invalid response metadata');
      this.host.logger.error(`The metadata and details of a status were left out: ${messageOf(cause)}`);
      const trailers = {};
      writeGrpcStatus(
        { code: failure.code, message: failure.message, details: [] },
        trailers,
        this.isDubboJava,
      );
      this.end(trailers);
    }
  }

  /**
   * Answers a shed call with REFUSED_STREAM, which gRPC clients retry, and returns whether it did. Dubbo Java does not
   * retry after that, so it gets a status with the reason instead.
   */
  private refuseStream(): boolean {
    if (this.call.refusedBy !== 'shedLoad' || !this.dialect.hasTrailers || this.isDubboJava) return false;
    this.request.refuseStream?.();
    return (this.hasEnded = true);
  }

  private encode(message: unknown): Uint8Array {
    return this.call.encodeReply(this.incoming!.codec!.response, message);
  }

  /**
   * Sends the error as a Java exception if the method's codec can, and returns whether it did. Java expects a business
   * exception in place of the reply, with status OK.
   */
  private sendAsException(error: TripleError): boolean {
    const { method } = this.call;
    if (!method || method.requestStream || method.responseStream) return false;
    const payload = this.incoming?.codec?.exception?.encode(error);
    if (!payload) return false;
    this.call.statusOf(error);
    // As Dubbo Java does: it reserves UNKNOWN's number here.
    const code = error.code === TripleCode.UNKNOWN ? TripleCode.INVALID_ARGUMENT : error.code;
    this.sendOnly(payload, { 'tri-exception-code': String(code) });
    return true;
  }

  private sendOnly(payload: Uint8Array, extraHeaders?: HeaderBlock): void {
    const trailers = this.trailersFor();
    this.begin(extraHeaders);
    this.incoming?.stop();
    if (this.compressor) this.openWriter().write(payload);
    this.end(trailers, this.compressor ? undefined : this.dialect.frame([payload]));
  }

  private openWriter(): MessageWriter {
    const { limits, sendBudget } = this.host.settings;
    return (this.writer = new MessageWriter(this.request, {
      limits,
      budget: sendBudget,
      compressor: this.compressor,
      frame: this.dialect.frame,
      onError: (error) => {
        this.finish(error);
        this.writer?.discard();
        this.call.abort(error);
      },
    }));
  }

  private baseHeaders(): HeaderBlock {
    const headers: HeaderBlock = { 'content-type': this.dialect.contentType };
    // Only a caller that compresses needs this header.
    if (this.request.headers['grpc-encoding'])
      headers['grpc-accept-encoding'] = this.host.settings.compressors.accepted;
    return headers;
  }

  private begin(extraHeaders?: HeaderBlock): void {
    if (this.hasBegun) return;
    const headers = extraHeaders ? { ...this.baseHeaders(), ...extraHeaders } : this.baseHeaders();
    if (this.compressor) headers['grpc-encoding'] = this.compressor.name;
    if (this.call.headersToSend) writeMetadata(this.call.headersToSend, headers);
    this.request.begin(200, headers, this.dialect.hasTrailers);
    this.hasBegun = true;
  }

  private trailersFor(error?: TripleError): HeaderBlock {
    const { call } = this;
    if (!error && !call.trailersToSend) return OK_TRAILERS;
    const trailers = { ...OK_TRAILERS };
    if (error) writeGrpcStatus(call.statusOf(error), trailers, this.isDubboJava);
    if (call.trailersToSend) writeMetadata(call.trailersToSend, trailers);
    return trailers;
  }

  private end(trailers: HeaderBlock, last?: Buffer): void {
    const send = (): void => {
      if (this.hasBegun) this.dialect.end(this.request, trailers, last);
      else this.request.respond(200, { ...this.baseHeaders(), ...trailers });
      this.hasEnded = true;
    };
    if (this.writer && this.hasBegun) this.writer.end(send);
    else send();
  }
}
