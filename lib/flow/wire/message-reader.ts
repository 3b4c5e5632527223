import type { Readable } from 'node:stream';
import type { TripleCompressor } from '../../protocol/compression/compressor';
import { decompress } from '../../protocol/compression/decompression';
import { FrameDecoder } from '../../protocol/grpc/framing';
import type { ByteBudget } from '../../protocol/limits';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import { YieldBudget } from '../yield-budget';
import { StallTimer } from './stall-timer';

export interface MessageSink {
  /** While false, no message is delivered and the source is paused, which withholds WINDOW_UPDATE. */
  readonly wantsMessage: boolean;
  /** May throw, which ends the stream with that error. */
  onMessage(bytes: Buffer): void;
  /** Called once after the last message, even if `wantsMessage` is false. */
  onEnd(error?: unknown): void;
}

export interface ReaderOptions {
  readonly maxMessageBytes: number;
  readonly compressor?: TripleCompressor;
  readonly budget?: ByteBudget;
}

/** Turns a byte stream into length-prefixed messages, no faster than its sink wants them. */
export class MessageReader {
  /** Measures how long received data has waited for the sink. It is created at the first wait. */
  stalls?: StallTimer;
  private readonly decoder: FrameDecoder;
  private readonly yieldBudget = new YieldBudget(() => this.deliver());
  private state: 'waiting' | 'delivering' | 'stopped' = 'waiting';
  /** While `draining`, we take the remaining bytes out of the source, and must not pause it. */
  private input: 'flowing' | 'paused' | 'draining' | 'ended' = 'flowing';
  /** The next message, if it came compressed. */
  private inflated?: Buffer | 'pending';

  constructor(
    private readonly source: Readable,
    private readonly options: ReaderOptions,
    private readonly sink: MessageSink,
  ) {
    this.decoder = new FrameDecoder(options.maxMessageBytes, options.budget);
    source.on('data', (chunk: Buffer) => {
      if (this.isStopped) return;
      this.decoder.push(chunk);
      this.deliver();
    });
    source.on('end', () => this.endOfSource());
  }

  private get isStopped(): boolean {
    return this.state === 'stopped';
  }

  /** Call when the sink may want messages again. */
  deliver(): void {
    if (this.state !== 'waiting') return;
    this.state = 'delivering';
    if (this.stalls && this.sink.wantsMessage) this.stalls.stop();
    try {
      while (this.sink.wantsMessage && !this.isStopped && this.yieldBudget.take()) {
        const message = this.nextMessage();
        if (message === undefined) break;
        this.sink.onMessage(message);
      }
    } catch (error) {
      this.end(error);
    }
    if (this.isStopped) return;
    this.state = 'waiting';
    if (this.decoder.hasUnread || this.inflated !== undefined) this.pause();
    else if (this.input === 'ended') this.end(this.decoder.isMidMessage ? truncated() : undefined);
    else this.resume();
  }

  /**
   * Reads all remaining bytes, at most one window, before the source is destroyed. Call it when the peer has
   * sent everything.
   */
  takeRemainder(): void {
    this.resume();
    this.input = 'draining';
    while (!this.isStopped && this.source.readableLength > 0 && this.source.read() !== null);
    this.endOfSource();
  }

  /** Drops the buffered bytes, and ignores any that arrive later. */
  stop(): void {
    this.state = 'stopped';
    this.stalls?.stop();
    this.inflated = undefined;
    this.decoder.clear();
  }

  private endOfSource(): void {
    this.input = 'ended';
    this.deliver();
  }

  private nextMessage(): Buffer | undefined {
    const { inflated } = this;
    if (inflated === 'pending') return undefined;
    if (inflated !== undefined) {
      this.inflated = undefined;
      return inflated;
    }
    const message = this.decoder.next();
    if (message === undefined || !this.decoder.compressed) return message;
    this.inflate(message);
    return undefined;
  }

  private inflate(message: Buffer): void {
    const { compressor, maxMessageBytes: maxBytes, budget } = this.options;
    if (!compressor) {
      throw new TripleError(
        TripleCode.INTERNAL,
        'A message is marked compressed, but grpc-encoding names no coding',
      );
    }
    this.inflated = 'pending';
    decompress(compressor, message, { maxBytes, budget, isWanted: () => !this.isStopped }).then(
      (inflated) => {
        this.inflated = inflated;
        this.deliver();
      },
      (error) => this.end(error),
    );
  }

  private pause(): void {
    if (!this.sink.wantsMessage) (this.stalls ??= new StallTimer()).start();
    if (this.input !== 'flowing') return;
    this.input = 'paused';
    this.source.pause();
  }

  private resume(): void {
    if (this.input !== 'paused') return;
    this.input = 'flowing';
    this.source.resume();
  }

  private end(error?: unknown): void {
    if (this.isStopped) return;
    this.stop();
    this.sink.onEnd(error);
  }
}

function truncated(): TripleError {
  return new TripleError(TripleCode.INTERNAL, 'Broken framing: the stream ended in the middle of a message');
}
