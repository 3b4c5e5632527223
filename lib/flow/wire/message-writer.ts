import { compress } from '../../protocol/compression/compression';
import type { TripleCompressor } from '../../protocol/compression/compressor';
import { COMPRESSED_FLAG, frameMessages, PREFIX_BYTES } from '../../protocol/grpc/framing';
import { type ByteBudget, KIB } from '../../protocol/limits';
import type { TransportLimits } from '../../protocol/transport-options';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import { ManualGate } from '../gate';
import { Queue } from '../queue';
import { StallTimer } from './stall-timer';

/**
 * Messages are joined into writes of about this size. The gate closes when this much is waiting to be
 * written.
 */
const BATCH_BYTES = 64 * KIB;

export interface ByteSink {
  /** Calls back when the bytes have been sent. On HTTP/2, that waits until the peer's window has room. */
  write(bytes: Buffer, onWritten: (error?: Error | null) => void): unknown;
}

export interface WriterOptions {
  readonly limits: TransportLimits;
  readonly budget: ByteBudget;
  readonly compressor?: TripleCompressor;
  /** Joins messages into the bytes of the wire form. Default: gRPC's length prefixes. */
  readonly frame?: (payloads: readonly Uint8Array[], flags?: number) => Buffer;
  /** Called if compressing a message fails. */
  readonly onError: (error: TripleError) => void;
}

interface Batch {
  /** Framed bytes, or one message that is still to be compressed. */
  readonly bytes: Uint8Array;
  readonly compressor?: TripleCompressor;
  readonly size: number;
}

/** Sends messages in order, many to a write, and tells their source through `gate` when to pause. */
export class MessageWriter {
  readonly gate = new ManualGate(true);
  /** Measures how long the gate has been closed. It is created when the gate first closes. */
  stalls?: StallTimer;
  private readonly frame: NonNullable<WriterOptions['frame']>;
  private readonly sealed = new Queue<Batch>();
  private open: Uint8Array[] = [];
  private openBytes = 0;
  private buffered = 0;
  private state: 'idle' | 'compressing' | 'writing' = 'idle';
  private isFlushScheduled = false;
  private onFlushed?: () => void;

  constructor(
    private readonly sink: ByteSink,
    private readonly options: WriterOptions,
  ) {
    this.frame = options.frame ?? frameMessages;
  }

  /** @throws TripleError when the buffer is full and the overflow policy is `error`. */
  write(payload: Uint8Array): void {
    const { compressor, limits } = this.options;
    const size = payload.length + PREFIX_BYTES;
    // Check the limits only while the gate is closed. A source that pauses must never overflow, however large
    // its messages are and whatever other calls have buffered.
    if (!this.gate.isOpen && !this.makeRoom(size)) return;
    this.account(size);
    if (compressor && payload.length >= limits.compressionThreshold) {
      this.seal();
      this.sealed.push({ bytes: payload, compressor, size });
    } else {
      this.open.push(payload);
      this.openBytes += size;
      // `drop-oldest` drops whole batches, so keep a batch to a sixteenth of the buffer at most.
      if (this.openBytes >= BATCH_BYTES || this.openBytes * 16 >= limits.maxBufferedBytes) this.seal();
    }
    if (this.isFull()) {
      this.flush();
      this.updateGate();
    }
    if (this.state === 'idle' && !this.isFlushScheduled) {
      this.isFlushScheduled = true;
      process.nextTick(this.onTick);
    }
  }

  /** Calls back once every message has been handed to the sink or discarded. A later callback replaces this one. */
  end(onFlushed: () => void): void {
    this.onFlushed = onFlushed;
    this.flush();
  }

  /** Drops the messages that have not been handed to the sink. */
  discard(): void {
    while (this.sealed.length > 0) this.sealed.shift();
    this.open = [];
    this.openBytes = 0;
    this.account(-this.buffered);
    this.stalls?.stop();
    this.flush();
  }

  private isFull(): boolean {
    return this.buffered >= BATCH_BYTES || this.buffered * 2 > this.options.limits.maxBufferedBytes;
  }

  private account(bytes: number): void {
    this.buffered += bytes;
    this.options.budget.used += bytes;
  }

  private makeRoom(size: number): boolean {
    const { limits, budget } = this.options;
    const exceededLimit = (): string | undefined => {
      if (this.buffered + size > limits.maxBufferedBytes)
        return `maxBufferedBytes (${limits.maxBufferedBytes})`;
      return budget.used + size > budget.limit ? `${budget.option} (${budget.limit})` : undefined;
    };
    const limit = exceededLimit();
    if (limit === undefined) return true;
    if (limits.overflow === 'error') throw bufferOverflow(limit);
    if (limits.overflow === 'drop-newest') return false;
    while (this.buffered > 0 && exceededLimit()) {
      if (this.sealed.length === 0) this.seal();
      this.account(-this.sealed.shift().size);
    }
    return true;
  }

  private seal(): void {
    if (this.open.length === 0) return;
    this.sealed.push({ bytes: this.frame(this.open), size: this.openBytes });
    this.open = [];
    this.openBytes = 0;
  }

  private flush(): void {
    if (this.state === 'idle') {
      if (this.sealed.length === 0) this.seal();
      if (this.sealed.length > 0) this.send(this.sealed.shift());
    }
    if (this.onFlushed && this.buffered === 0 && this.state !== 'compressing') {
      const { onFlushed } = this;
      this.onFlushed = undefined;
      onFlushed();
    }
  }

  private send({ bytes, compressor, size }: Batch): void {
    this.state = compressor ? 'compressing' : 'writing';
    this.account(-size);
    if (!compressor) return void this.sink.write(bytes as Buffer, this.onWritten);
    compress(compressor, bytes).then(
      (compressed) => {
        this.state = 'writing';
        this.sink.write(this.frame([compressed], COMPRESSED_FLAG), this.onWritten);
        this.flush();
      },
      (error: TripleError) => {
        this.state = 'idle';
        this.options.onError(error);
      },
    );
  }

  private readonly onTick = (): void => {
    this.isFlushScheduled = false;
    this.advance();
  };

  private readonly onWritten = (error?: Error | null): void => {
    // After a failed write the stream closes, and its owner ends the call.
    if (error) return;
    this.state = 'idle';
    this.advance();
  };

  private advance(): void {
    this.flush();
    this.updateGate();
  }

  private updateGate(): void {
    const isFull = this.isFull();
    if (isFull) (this.stalls ??= new StallTimer()).start();
    else this.stalls?.stop();
    this.gate.set(!isFull);
  }
}

export function bufferOverflow(limit: string): TripleError {
  return new TripleError(
    TripleCode.RESOURCE_EXHAUSTED,
    `The peer reads slower than the source emits, and the backlog has passed ${limit}. ` +
      'Use a source that can pause: a generator, paced() or TripleOutbound, with the operators of nestjs-triple/operators.',
  );
}
