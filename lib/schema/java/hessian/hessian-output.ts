import { splitLong } from '../../long-bits';
import { ByteOutput } from '../values/writing/byte-output';
import { Max, Tag, Zero } from './hessian-tags';

// Look the method up once. After a loop has seen five of V8's internal string types, V8 would look up
// `text.charCodeAt` again for every character.
const { charCodeAt } = String.prototype;

const STRING_CHUNK = 0x8000;
const BINARY_CHUNK = 0xffff;

/**
 * Writes the tokens of Hessian 2 in their compact forms. Hessian has no byte, short, float or char, so these
 * are written as an int, a double or a string.
 */
export class HessianOutput extends ByteOutput {
  nothing(): void {
    this.byte(Tag.Null);
  }

  boolean(value: boolean): void {
    this.byte(value ? Tag.True : Tag.False);
  }

  int8(value: number): void {
    this.int(value);
  }

  int16(value: number): void {
    this.int(value);
  }

  float(value: number): void {
    this.double(value);
  }

  char(text: string): void {
    this.string(text);
  }

  int(value: number): void {
    if (value >= -0x10 && value <= 0x2f) this.byte(Zero.Int1 + value);
    else if (value >= -0x800 && value <= 0x7ff) this.tagged(Zero.Int2 + (value >> 8), value, 1);
    else if (value >= -0x40000 && value <= 0x3ffff) this.tagged(Zero.Int3 + (value >> 16), value, 2);
    else this.tagged(Tag.Int, value, 4);
  }

  protected largeLong(): void {
    this.int64(Tag.Long);
  }

  protected smallLong(value: number): void {
    if (value >= -0x08 && value <= 0x0f) this.byte(Zero.Long1 + value);
    else if (value >= -0x800 && value <= 0x7ff) this.tagged(Zero.Long2 + (value >> 8), value, 1);
    else if (value >= -0x40000 && value <= 0x3ffff) this.tagged(Zero.Long3 + (value >> 16), value, 2);
    else this.tagged(Tag.LongOfInt, value, 4);
  }

  double(value: number): void {
    if (!Object.is((value << 16) >> 16, value)) this.float64(Tag.Double, value);
    else if (value === 0 || value === 1) this.byte(Tag.DoubleZero + value);
    else if (value >= -0x80 && value <= 0x7f) this.tagged(Tag.DoubleOfByte, value, 1);
    else this.tagged(Tag.DoubleOfShort, value, 2);
  }

  date(ms: number): void {
    splitLong(ms, false);
    this.int64(Tag.Millis);
  }

  string(text: string): void {
    const { length } = text;
    if (length > Max.ShortString) return this.longString(text);
    const buffer = this.reserve(1 + length);
    let { position } = this;
    buffer[position++] = Tag.ShortString + length;
    for (let index = 0; index < length; index++) {
      const unit = charCodeAt.call(text, index);
      if (unit >= 0x80) {
        this.position = position;
        return this.units(text, index, length);
      }
      buffer[position++] = unit;
    }
    this.position = position;
  }

  private longString(text: string): void {
    let start = 0;
    while (text.length - start > STRING_CHUNK) {
      // A chunk must not end between the halves of a surrogate pair.
      const size =
        (text.charCodeAt(start + STRING_CHUNK - 1) & 0xfc00) === 0xd800 ? STRING_CHUNK - 1 : STRING_CHUNK;
      this.tagged(Tag.StringChunk, size, 2);
      this.units(text, start, (start += size));
    }
    const size = text.length - start;
    if (size <= Max.ShortString) this.byte(Tag.ShortString + size);
    else if (size <= Max.Medium) this.tagged(Tag.MediumString + (size >> 8), size, 1);
    else this.tagged(Tag.String, size, 2);
    this.units(text, start, text.length);
  }

  binary(bytes: Buffer): void {
    let start = 0;
    for (; bytes.length - start > BINARY_CHUNK; start += BINARY_CHUNK) {
      this.tagged(Tag.BinaryChunk, BINARY_CHUNK, 2);
      this.raw(bytes.subarray(start, start + BINARY_CHUNK));
    }
    const size = bytes.length - start;
    if (size <= Max.ShortBinary) this.byte(Tag.ShortBinary + size);
    else if (size <= Max.Medium) this.tagged(Tag.MediumBinary + (size >> 8), size, 1);
    else this.tagged(Tag.Binary, size, 2);
    this.raw(bytes.subarray(start));
  }

  /** Writes text as UTF-8, but with three bytes for each half of a surrogate pair, as Hessian requires. */
  private units(text: string, start: number, end: number): void {
    const buffer = this.reserve((end - start) * 3);
    let { position } = this;
    for (let index = start; index < end; index++) {
      const unit = charCodeAt.call(text, index);
      if (unit < 0x80) {
        buffer[position++] = unit;
        continue;
      }
      if (unit < 0x800) {
        buffer[position++] = 0xc0 | (unit >> 6);
      } else {
        buffer[position++] = 0xe0 | (unit >> 12);
        buffer[position++] = 0x80 | ((unit >> 6) & 0x3f);
      }
      buffer[position++] = 0x80 | (unit & 0x3f);
    }
    this.position = position;
  }
}
