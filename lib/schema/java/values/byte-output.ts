import { KIB } from '../../../protocol/limits';

const SCRATCH_BYTES = 32 * KIB;
/** Lent to one writer at a time, so that an everyday message is allocated once, at its true size. */
let scratch: Buffer | undefined;

export const isInt32 = (value: number): boolean => (value | 0) === value;

/** Gathers bytes. Each serialization adds its way to write the scalars. */
export abstract class ByteOutput {
  length = 0;
  protected buffer: Buffer;

  constructor() {
    this.buffer = scratch ?? Buffer.allocUnsafeSlow(SCRATCH_BYTES);
    scratch = undefined;
  }

  abstract nothing(): void;
  abstract boolean(value: boolean): void;
  abstract int8(value: number): void;
  abstract int16(value: number): void;
  abstract int(value: number): void;
  abstract long(value: number | bigint): void;
  abstract float(value: number): void;
  abstract double(value: number): void;
  abstract char(text: string): void;
  abstract string(text: string): void;
  abstract binary(bytes: Buffer): void;
  abstract date(ms: number): void;

  /** Nothing can be written after it. */
  finish(): Buffer {
    const { buffer, length } = this;
    if (buffer.length > SCRATCH_BYTES) return buffer.subarray(0, length);
    scratch = buffer;
    return this.copyFrom(0);
  }

  copyFrom(start: number): Buffer {
    const copy = Buffer.allocUnsafe(this.length - start);
    this.buffer.copy(copy, 0, start, this.length);
    return copy;
  }

  byte(value: number): void {
    this.reserve(1)[this.length++] = value;
  }

  /** A tag, and the lowest `size` bytes of the value. */
  tagged(tag: number, value: number, size: number): void {
    const buffer = this.reserve(1 + size);
    buffer[this.length++] = tag;
    for (let shift = 8 * (size - 1); shift >= 0; shift -= 8) buffer[this.length++] = value >> shift;
  }

  int64(tag: number, value: number | bigint): void {
    if (typeof value === 'bigint') {
      this.byte(tag);
      this.length = this.reserve(8).writeBigInt64BE(value, this.length);
      return;
    }
    this.tagged(tag, Math.floor(value / 2 ** 32), 4);
    this.tagged(value >>> 24, value, 3);
  }

  float64(tag: number, value: number): void {
    this.byte(tag);
    this.length = this.reserve(8).writeDoubleBE(value, this.length);
  }

  raw(bytes: Uint8Array): void {
    this.reserve(bytes.length).set(bytes, this.length);
    this.length += bytes.length;
  }

  protected reserve(size: number): Buffer {
    if (this.length + size > this.buffer.length) this.grow(size);
    return this.buffer;
  }

  private grow(size: number): void {
    const { buffer, length } = this;
    this.buffer = Buffer.allocUnsafe(Math.max(buffer.length * 2, length + size));
    buffer.copy(this.buffer, 0, 0, length);
    if (buffer.length === SCRATCH_BYTES) scratch = buffer;
  }
}
