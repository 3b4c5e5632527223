import { KIB } from '../../../../protocol/limits';
import { longBits, splitLong } from '../../../long-bits';

const SLAB_BYTES = 32 * KIB;
/** A slab with less free space than this is not reused, because the next message would likely outgrow it. */
const MIN_ROOM = 2 * KIB;
/**
 * A shared buffer that messages are appended to, which saves an allocation for each. One writer owns it at a
 * time, and the bytes of a finished message are never overwritten.
 */
let slab: Buffer | undefined;
let slabUsed = 0;

/** A growing output buffer. Each serialization subclasses it to encode the scalars. */
export abstract class ByteOutput {
  /** The index of the next byte. It changes when the buffer grows, so use `size` to remember a position. */
  protected position = slab ? slabUsed : 0;
  protected buffer = slab ?? Buffer.allocUnsafeSlow(SLAB_BYTES);
  protected start = this.position;

  constructor() {
    slab = undefined;
  }

  get size(): number {
    return this.position - this.start;
  }

  abstract nothing(): void;
  abstract boolean(value: boolean): void;
  abstract int8(value: number): void;
  abstract int16(value: number): void;
  abstract int(value: number): void;
  abstract float(value: number): void;
  abstract double(value: number): void;
  abstract char(text: string): void;
  abstract string(text: string): void;
  abstract binary(bytes: Buffer): void;
  abstract date(ms: number): void;
  /** Writes a long that fits in 32 bits. */
  protected abstract smallLong(value: number): void;
  protected abstract largeLong(): void;

  /** Validates and writes a long. */
  long(value: unknown): void {
    splitLong(value, false);
    if (longBits.high === longBits.low >> 31) this.smallLong(longBits.low);
    else this.largeLong();
  }

  /** Returns the bytes and releases the slab for the next writer. Do not write after calling this. */
  finish(): Buffer {
    const { buffer, start, position } = this;
    if (buffer.length === SLAB_BYTES && position <= SLAB_BYTES - MIN_ROOM) {
      slab = buffer;
      slabUsed = position;
    }
    return buffer.subarray(start, position);
  }

  /** Returns a copy of everything after the first `size` bytes. */
  copySince(size: number): Buffer {
    return Buffer.from(this.buffer.subarray(this.start + size, this.position));
  }

  byte(value: number): void {
    this.reserve(1)[this.position++] = value;
  }

  /** Writes a tag, then the lowest `size` bytes of the value in big-endian order. */
  tagged(tag: number, value: number, size: number): void {
    const buffer = this.reserve(1 + size);
    let { position } = this;
    buffer[position++] = tag;
    for (let shift = 8 * (size - 1); shift >= 0; shift -= 8) buffer[position++] = value >> shift;
    this.position = position;
  }

  /** Writes a tag, then the 64 bits that the last call of `splitLong` left in `longBits`. */
  protected int64(tag: number): void {
    const buffer = this.reserve(9);
    const { position } = this;
    const { high, low } = longBits;
    buffer[position] = tag;
    for (let index = 0; index < 4; index++) {
      buffer[position + 4 - index] = high >> (8 * index);
      buffer[position + 8 - index] = low >> (8 * index);
    }
    this.position = position + 9;
  }

  float64(tag: number, value: number): void {
    this.byte(tag);
    this.position = this.reserve(8).writeDoubleBE(value, this.position);
  }

  raw(bytes: Uint8Array): void {
    this.reserve(bytes.length).set(bytes, this.position);
    this.position += bytes.length;
  }

  protected reserve(size: number): Buffer {
    if (this.position + size > this.buffer.length) this.grow(size);
    return this.buffer;
  }

  private grow(more: number): void {
    const { buffer, start, position, size } = this;
    this.buffer = Buffer.allocUnsafeSlow(Math.max(2 * size, size + more, SLAB_BYTES));
    this.position = buffer.copy(this.buffer, 0, start, position);
    this.start = 0;
  }
}
