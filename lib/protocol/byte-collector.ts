import { type ByteBudget, SMALL_MESSAGE_BYTES } from './limits';

const GROWTH = 8;
const NO_BYTES = Buffer.alloc(0);

/**
 * Collects one message from many chunks in linear time. The buffer grows with the bytes that have arrived, so
 * a peer cannot take memory by claiming a large length. The chunks are copied and not kept.
 */
export class ByteCollector {
  private buffer: Buffer = NO_BYTES;
  length = 0;

  constructor(
    private readonly maxLength: number,
    private readonly budget?: ByteBudget,
  ) {}

  append(chunk: Buffer, start = 0, end = chunk.length): void {
    const needed = this.length + end - start;
    if (needed > this.buffer.length) this.grow(needed);
    chunk.copy(this.buffer, this.length, start, end);
    this.length = needed;
  }

  /** Returns the collected bytes, empties the collector, and releases its share of the budget. */
  take(): Buffer {
    const bytes = this.buffer.subarray(0, this.length);
    this.budget?.release(this.buffer.length);
    this.buffer = NO_BYTES;
    this.length = 0;
    return bytes;
  }

  private grow(needed: number): void {
    const capacity = Math.min(this.maxLength, Math.max(needed * GROWTH, SMALL_MESSAGE_BYTES));
    const added = capacity - this.buffer.length;
    if (capacity > SMALL_MESSAGE_BYTES) this.budget?.claim(added);
    else if (this.budget) this.budget.used += added;
    const larger = Buffer.allocUnsafe(capacity);
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }
}
