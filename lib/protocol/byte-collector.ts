import { type ByteBudget, KIB } from './limits';
import { TripleCode } from './triple-code';
import { TripleError } from './triple-error';

const FIRST_CAPACITY = 16 * KIB;
const GROWTH = 8;
const NO_BYTES = Buffer.alloc(0);

/**
 * Gathers one message from many chunks in linear time. Memory follows the bytes that have arrived,
 * not the length a peer claims, and the chunks themselves are let go at once.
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

  /** Hands over the bytes and gives their share of the budget back. */
  take(): Buffer {
    const bytes = this.buffer.subarray(0, this.length);
    if (this.budget) this.budget.used -= this.buffer.length;
    this.buffer = NO_BYTES;
    this.length = 0;
    return bytes;
  }

  private grow(needed: number): void {
    const capacity = Math.min(this.maxLength, Math.max(needed * GROWTH, FIRST_CAPACITY));
    const { budget } = this;
    if (budget) {
      const added = capacity - this.buffer.length;
      // Small messages always pass, so that large ones cannot starve them.
      if (capacity > FIRST_CAPACITY && budget.used + added > budget.limit) {
        throw new TripleError(
          TripleCode.RESOURCE_EXHAUSTED,
          `The requests now being received exceed ${budget.option} (${budget.limit})`,
        );
      }
      budget.used += added;
    }
    const larger = Buffer.allocUnsafe(capacity);
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }
}
