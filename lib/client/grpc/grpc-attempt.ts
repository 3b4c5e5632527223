import { type ClientHttp2Stream, constants, type IncomingHttpHeaders } from 'node:http2';
import { MessageReader, type MessageSink } from '../../flow/wire/message-reader';
import { MessageWriter } from '../../flow/wire/message-writer';
import type { StallTimer } from '../../flow/wire/stall-timer';
import { grpcFormatOf, parseContentType } from '../../protocol/http/content-type';
import { frameMessages } from '../../protocol/grpc/framing';
import { codeForHttpFailure, readGrpcStatus } from '../../protocol/grpc/grpc-status';
import type { TripleMetadata } from '../../protocol/metadata';
import { checkHeaderSize, type HeaderBlock, readMetadata } from '../../protocol/metadata-headers';
import { quote } from '../../support/quote';
import { formatGrpcTimeout } from '../../protocol/grpc/timeout';
import { TripleCode } from '../../protocol/triple-code';
import { markCutOff, markReceived, TripleError } from '../../protocol/triple-error';
import { decodeReply, receivedError } from '../../schema/call-errors';
import type { MessageFormat, MethodCodec } from '../../schema/service-schema';
import { addCallHeaders } from '../http/request-headers';
import { isDue, StreamAttempt } from '../http/stream-attempt';
import { failedWith, refusalOf } from '../invocation';

interface ReceivedHeaders {
  readonly fields: IncomingHttpHeaders;
  readonly raw: readonly string[];
}

const CONTENT_TYPES = { proto: 'application/grpc+proto', json: 'application/grpc+json' };

/** Sends one call in gRPC framing, which Triple uses too, and reads its replies and status. */
export class GrpcAttempt extends StreamAttempt implements MessageSink {
  private readonly format: MessageFormat = this.pool.settings.options.format ?? 'proto';
  private readonly codec: MethodCodec = this.invocation.method.schema.codec(
    this.format,
    this.invocation.serialization,
  );
  private payload?: Uint8Array;
  private writer?: MessageWriter;
  private pastStalls?: StallTimer;
  private reader?: MessageReader;
  private stopWatchingGate?: () => void;
  private releaseBacklog?: () => void;
  private headers?: ReceivedHeaders;
  private trailers?: ReceivedHeaders;
  private singleReply?: Buffer;
  private isBodyEmpty = true;

  get wantsMessage(): boolean {
    return !this.invocation.method.schema.responseStream || this.listener.gate.isOpen;
  }

  get replyStalls(): StallTimer | undefined {
    return this.reader?.stalls;
  }

  get requestStalls(): StallTimer | undefined {
    return this.writer?.stalls ?? this.pastStalls;
  }

  start(): this {
    try {
      if (!this.invocation.feed) this.payload = this.codec.request.encode(this.invocation.request);
    } catch (error) {
      this.fail(error, TripleCode.INVALID_ARGUMENT, 'Invalid request');
    }
    if (!this.hasEnded) this.pool.acquire(this);
    return this;
  }

  onMessage(bytes: Buffer): void {
    this.isBodyEmpty = false;
    if (this.invocation.method.schema.responseStream)
      this.listener.onMessage(decodeReply(this.codec.response, bytes));
    else if (this.singleReply) throw wrongReplyCount('more than one');
    else this.singleReply = bytes;
  }

  onEnd(error?: unknown): void {
    const finish = (): void => {
      if (error !== undefined) this.fail(error);
      else if (this.trailers) this.conclude(this.trailers);
      else if (!this.hasEnded) this.concludeWithoutTrailers();
    };
    // Without trailers, wait one turn. A reset or a lost connection also ends the body, and the stream's 'close' event
    // then reports the real cause.
    if (this.trailers) finish();
    else setImmediate(finish);
  }

  protected requestHeaders(): HeaderBlock {
    const { method, deadline, compressor } = this.invocation;
    const headers: HeaderBlock = {
      ':method': 'POST',
      ':path': method.path,
      'content-type': CONTENT_TYPES[this.format],
      te: 'trailers',
      'grpc-accept-encoding': this.pool.settings.compressors.accepted,
    };
    if (deadline !== undefined) headers['grpc-timeout'] = formatGrpcTimeout(deadline - Date.now());
    if (compressor) headers['grpc-encoding'] = compressor.name;
    return addCallHeaders(this.invocation, headers);
  }

  protected use(stream: ClientHttp2Stream): void {
    stream.on('response', (fields: IncomingHttpHeaders, flags: number, raw: string[] = []) => {
      this.guarded(() =>
        this.onResponse(stream, { fields, raw }, (flags & constants.NGHTTP2_FLAG_END_STREAM) !== 0),
      );
    });
    const { feed, compressor } = this.invocation;
    if (!feed && !compressor) return void stream.end(frameMessages([this.payload!]));
    const { limits, sendBudget: budget } = this.pool.settings;
    const writer = (this.writer = new MessageWriter(stream, {
      limits,
      budget,
      compressor,
      onError: (error) => this.fail(error),
    }));
    const halfClose = (): void => writer.end(() => this.writer === writer && stream.end());
    if (feed) return feed.attach(writer, this.codec.request, halfClose);
    writer.write(this.payload!);
    halfClose();
  }

  protected override release(): void {
    this.stopSending();
    this.reader?.stop();
    this.stopWatchingGate?.();
    this.releaseBacklog?.();
  }

  private stopSending(): void {
    const { writer } = this;
    if (!writer) return;
    this.writer = undefined;
    this.pastStalls = writer.stalls;
    this.invocation.feed?.detach();
    writer.discard();
  }

  private onResponse(stream: ClientHttp2Stream, headers: ReceivedHeaders, isTrailersOnly: boolean): void {
    const { limits, compressors } = this.pool.settings;
    this.hasResponse = true;
    this.headers = headers;
    if (!refusalOf(headers.fields, this.invocation.method.path)) this.invocation.feed?.commit();
    checkHeaderSize(headers.raw, limits.maxHeaderBytes);
    if (isTrailersOnly) this.responseEnded();
    if (headers.fields['grpc-status'] === undefined) this.checkContentType(headers.fields);
    if (isTrailersOnly) return this.conclude(headers);
    const compressor = compressors.find(headers.fields['grpc-encoding'], TripleCode.INTERNAL);
    const reader = (this.reader = new MessageReader(
      stream,
      { maxMessageBytes: limits.maxMessageBytes, compressor },
      this,
    ));
    stream.on('trailers', (fields: IncomingHttpHeaders, _flags: number, raw: string[] = []) => {
      this.guarded(() => {
        checkHeaderSize(raw, limits.maxHeaderBytes);
        this.trailers = { fields, raw };
        this.stopSending();
        this.releaseBacklog = this.connection!.windows.hold(stream.readableLength);
        reader.takeRemainder();
        this.responseEnded();
      });
    });
    if (this.invocation.method.schema.responseStream)
      this.stopWatchingGate = this.listener.gate.onOpen(() => reader.deliver());
    this.listener.onHeaders(() => readMetadata(headers.raw));
  }

  private checkContentType(fields: IncomingHttpHeaders): void {
    const { mediaType } = parseContentType(fields['content-type']);
    if (mediaType === 'application/grpc' || grpcFormatOf(mediaType) === this.format) return;
    const httpStatus = Number(fields[':status']);
    const code =
      httpStatus === 200 && mediaType.startsWith('application/grpc+')
        ? TripleCode.INTERNAL
        : codeForHttpFailure(httpStatus);
    throw new TripleError(
      code,
      `The server answered with HTTP ${httpStatus} and content type ${quote(mediaType)}`,
    );
  }

  private concludeWithoutTrailers(): void {
    const headers = this.headers!;
    this.responseEnded();
    this.conclude(
      this.isBodyEmpty && headers.fields['grpc-status'] !== undefined ? headers : { fields: {}, raw: [] },
    );
  }

  private conclude({ fields, raw }: ReceivedHeaders): void {
    const readTrailers = (): TripleMetadata => readMetadata(raw);
    const { schema, service } = this.invocation.method;
    this.responseEnded();
    try {
      // Dubbo Java 3.3 sends its status under HTTP 404 or 500, so the HTTP status counts only without one.
      if (fields['grpc-status'] === undefined) throw missingStatus(Number(this.headers!.fields[':status']));
      const status = readGrpcStatus(fields);
      if (status) throw receivedError(status, service.schema.details, readTrailers());
      this.end({
        reply: schema.responseStream ? undefined : this.decodeSingleReply(readTrailers),
        readTrailers,
      });
    } catch (error) {
      if (isDue(this.deadline)) markCutOff(error);
      const refusal = refusalOf(this.headers!.fields, this.invocation.method.path);
      this.end(failedWith(error as TripleError, readTrailers, refusal));
    }
  }

  private decodeSingleReply(readTrailers: () => TripleMetadata): unknown {
    const { singleReply, codec } = this;
    if (!singleReply) throw wrongReplyCount('none');
    const exceptionCode = Number(this.headers!.fields['tri-exception-code'] ?? 0);
    if (exceptionCode === 0 || !codec.exception) return decodeReply(codec.response, singleReply);
    const error = codec.exception.decode(singleReply, exceptionCode);
    error.metadata.merge(readTrailers());
    throw markReceived(error);
  }

  private guarded(step: () => void): void {
    try {
      if (!this.hasEnded) step();
    } catch (error) {
      this.fail(error);
    }
  }
}

function missingStatus(httpStatus: number): TripleError {
  const code = httpStatus === 200 ? TripleCode.INTERNAL : codeForHttpFailure(httpStatus);
  return new TripleError(code, `The response (HTTP ${httpStatus}) ended without a grpc-status`);
}

/**
 * gRPC specifies UNIMPLEMENTED for a wrong number of replies, because it means that the server's schema differs from
 * ours.
 */
function wrongReplyCount(count: string): TripleError {
  return new TripleError(
    TripleCode.UNIMPLEMENTED,
    `This method has exactly one reply, but the server sent ${count}`,
  );
}
