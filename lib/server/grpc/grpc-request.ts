import type { Readable } from 'node:stream';
import { MessageReader, type MessageSink, type ReaderOptions } from '../../flow/wire/message-reader';
import type { StallTimer } from '../../flow/wire/stall-timer';
import { type ByteBudget, SMALL_MESSAGE_BYTES } from '../../protocol/limits';
import { TripleCode } from '../../protocol/triple-code';
import { markCutOff, TripleError } from '../../protocol/triple-error';
import type { MessageFormat, MethodChoice, MethodCodec } from '../../schema/service-schema';
import { RequestStream } from '../request-stream';
import type { Target } from '../method-router';
import type { ServerCall } from '../server-call';
import type { BurstSlicer } from './burst-slicer';
import { confirmEnd } from './end-confirmation';

/** Reads the framed request of one call, determines its method and invokes it. */
export class GrpcRequest implements MessageSink {
  /** Set once the method is known, which for overloads and generic calls takes the first message. */
  codec?: MethodCodec;
  private body?: Readable;
  private reader?: MessageReader;
  private stream?: RequestStream;
  /** The only message; or a stream's first one, which was read early to choose the method. */
  private first?: Buffer;
  private hasEnded = false;
  private budget?: ByteBudget;
  /**
   * The bytes of `first` that count against `maxReceivingBytes`. A caller that never ends its request makes us keep
   * them.
   */
  private claimed = 0;

  constructor(
    private readonly call: ServerCall,
    private readonly target: Target,
    private readonly format: MessageFormat,
    private readonly bursts?: BurstSlicer,
  ) {}

  get wantsMessage(): boolean {
    return this.stream === undefined || (this.first === undefined && this.stream.wantsMessage);
  }

  get stalls(): StallTimer | undefined {
    return this.reader?.stalls;
  }

  read(body: Readable, options: ReaderOptions): void {
    this.body = body;
    this.budget = options.budget;
    this.reader = new MessageReader(body, options, this);
    const { method } = this.target;
    if (method) this.choose({ method, codec: method.codec(this.format) });
  }

  stop(): void {
    this.reader?.stop();
    this.takeFirst();
  }

  onMessage(bytes: Buffer): void {
    if (this.stream) return this.stream.push(this.codec!.request.decode(bytes), bytes.length);
    if (this.first) throw wrongMessageCount('more than one');
    if (bytes.length > SMALL_MESSAGE_BYTES) {
      this.budget?.claim(bytes.length);
      this.claimed = bytes.length;
    }
    this.first = bytes;
    if (!this.codec) this.choose(this.target.selector!(bytes, this.format, this.call.metadata));
  }

  onEnd(error?: unknown): void {
    if (error !== undefined) return this.call.abort(error);
    if (this.stream) {
      return confirmEnd(this.body!, () => {
        this.hasEnded = true;
        this.deliver();
      });
    }
    if (!this.first) this.call.abort(wrongMessageCount('none'));
    else if (this.bursts) this.bursts.run(() => this.invoke(), this.call.deadline !== undefined);
    else this.invoke();
  }

  private invoke(): void {
    // The call may have ended while it waited.
    if (!this.first) return;
    try {
      this.call.invoke(this.codec!.request.decode(this.takeFirst()!));
    } catch (cause) {
      this.call.abort(cause);
    }
  }

  private takeFirst(): Buffer | undefined {
    const { first } = this;
    this.budget?.release(this.claimed);
    this.claimed = 0;
    this.first = undefined;
    return first;
  }

  private choose({ method, codec }: MethodChoice): void {
    const { call } = this;
    this.codec = codec;
    if (method) call.route(this.target.service, method);
    if (!method?.requestStream) return;
    const stream = (this.stream = new RequestStream(
      () => this.deliver(),
      (error) => call.interrupt(error),
    ));
    // A request stream that was cut short must never look complete.
    call.onSettled((error) => {
      if (!stream.hasEnded) stream.end({ error: error ?? callHasEnded() });
    });
    call.requests = stream;
    call.invoke(stream.inbound);
  }

  private deliver(): void {
    const { first, stream } = this;
    if (first && stream?.wantsMessage) {
      this.takeFirst();
      try {
        stream.push(this.codec!.request.decode(first), first.length);
      } catch (error) {
        return this.call.abort(error);
      }
    }
    if (!this.hasEnded) this.reader?.deliver();
    else if (!this.first) stream?.end('complete');
  }
}

function callHasEnded(): TripleError {
  const error = new TripleError(TripleCode.CANCELLED, 'The call has ended');
  markCutOff(error);
  return error;
}

/**
 * gRPC specifies UNIMPLEMENTED for a wrong number of messages, because it means that the caller's schema differs from
 * ours.
 */
function wrongMessageCount(count: string): TripleError {
  return new TripleError(
    TripleCode.UNIMPLEMENTED,
    `This method takes exactly one request message, but got ${count}`,
  );
}
