import { joinLong } from '../../../long-bits';
import { MAX_UNITS, textOfBytes } from '../../../short-text';
import { ValueError } from '../../../value-error';

/** Reads big-endian numbers and text. Every length is checked against the bytes that remain. */
export abstract class ByteInput {
  position = 0;
  end: number;

  constructor(
    readonly buffer: Buffer,
    private readonly format: string,
  ) {
    this.end = buffer.length;
  }

  abstract int(): number;

  malformed(reason: string): ValueError {
    return new ValueError(`not valid ${this.format}: ${reason}`);
  }

  unexpected(wanted: string): ValueError {
    return this.malformed(`expected ${wanted}, found 0x${this.tag().toString(16)} at byte ${this.position}`);
  }

  /** Returns the next byte without consuming it. */
  tag(): number {
    if (this.position >= this.end) throw this.malformed('the data ends too soon');
    return this.buffer[this.position];
  }

  byte(): number {
    return this.buffer[this.skip(1)];
  }

  /** Consumes the next byte if it equals `tag`, and returns whether it did. */
  take(tag: number): boolean {
    if (this.tag() !== tag) return false;
    this.position++;
    return true;
  }

  /** Consumes the next bytes if they equal `bytes`, and returns whether they did. */
  takeAll(bytes: Uint8Array): boolean {
    const { buffer, position } = this;
    if (bytes.length > this.end - position) return false;
    for (let index = 0; index < bytes.length; index++)
      if (buffer[position + index] !== bytes[index]) return false;
    this.position += bytes.length;
    return true;
  }

  /** Reads a count of items. It cannot exceed the remaining bytes, because each item takes at least one. */
  count(): number {
    const count = this.int();
    const remaining = this.end - this.position;
    if (count < 0 || count > remaining)
      throw this.malformed(`a length of ${count} with ${remaining} bytes left`);
    return count;
  }

  int8(): number {
    return (this.byte() << 24) >> 24;
  }

  int16(): number {
    return (this.uint16() << 16) >> 16;
  }

  uint16(): number {
    const start = this.skip(2);
    return (this.buffer[start] << 8) | this.buffer[start + 1];
  }

  int32(): number {
    const { buffer } = this;
    const start = this.skip(4);
    return (buffer[start] << 24) | (buffer[start + 1] << 16) | (buffer[start + 2] << 8) | buffer[start + 3];
  }

  int64(): number | bigint {
    const high = this.int32();
    return joinLong(this.int32(), high, false);
  }

  float64(): number {
    return this.buffer.readDoubleBE(this.skip(8));
  }

  bytes(size: number): Buffer {
    return this.buffer.subarray(this.skip(size), this.position);
  }

  latin1(size: number): string {
    const start = this.skip(size);
    return size > MAX_UNITS
      ? this.buffer.toString('latin1', start, start + size)
      : textOfBytes(this.buffer, start, size);
  }

  /** Skips `size` bytes, and returns the position where they begin. */
  skip(size: number): number {
    const start = this.position;
    if (size > this.end - start) throw this.malformed('the data ends too soon');
    this.position = start + size;
    return start;
  }
}

export function dateOf(ms: number | bigint): Date {
  const date = new Date(Number(ms));
  if (Number.isNaN(date.getTime())) throw new ValueError('is outside the range of a JavaScript Date');
  return date;
}
