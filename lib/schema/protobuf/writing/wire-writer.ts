import { BufferWriter } from 'protobufjs';
import { longBits, splitLong } from '../../long-bits';
import { ValueError } from '../../value-error';

// Kept in a constant: after a loop has seen five of V8's string kinds, `text.charCodeAt` is looked up every time.
const { charCodeAt } = String.prototype;

/** Node encodes longer text faster. Text of this length takes under 128 bytes, so its length fits in one byte. */
const SHORT_TEXT = 32;
const MAX_VARINT_BYTES = 10;

/** protobufjs's writer, with faster methods for tags, text and 64-bit integers. They also check their values. */
export class WireWriter extends BufferWriter {
  declare buf: Buffer;

  /** Writes a varint that is not negative. */
  count(value: number): void {
    if (value < 0x80 && this.pos < this.buf.length) this.buf[this.pos++] = value;
    else this.uint32(value);
  }

  /** Starts a length-delimited field, and returns what `end` needs. */
  begin(tag: number): number {
    this.count(tag);
    this.count(0);
    return this.pos;
  }

  end(start: number): void {
    const length = this.pos - start;
    if (length < 0x80) this.buf[start - 1] = length;
    else this.widenLength(start, length);
  }

  copy(source: Buffer, start: number, end: number): void {
    this.makeRoom(end - start);
    if (end - start > SHORT_TEXT) this.pos += source.copy(this.buf, this.pos, start, end);
    else for (let index = start; index < end; index++) this.buf[this.pos++] = source[index];
  }

  text(text: string): void {
    const { length } = text;
    if (length > SHORT_TEXT) return this.longText(text);
    this.makeRoom(1 + 3 * SHORT_TEXT);
    const { buf, pos: start } = this;
    let pos = start + 1;
    for (let index = 0; index < length; index++) {
      const unit = charCodeAt.call(text, index);
      if (unit < 0x80) {
        buf[pos++] = unit;
        continue;
      }
      if ((unit & 0xf800) === 0xd800) return this.longText(text);
      if (unit < 0x800) {
        buf[pos++] = 0xc0 | (unit >> 6);
      } else {
        buf[pos++] = 0xe0 | (unit >> 12);
        buf[pos++] = 0x80 | ((unit >> 6) & 0x3f);
      }
      buf[pos++] = 0x80 | (unit & 0x3f);
    }
    buf[start] = pos - start - 1;
    this.pos = pos;
  }

  /** Checks a 64-bit integer, and holds it for one of the three methods below. Returns false for zero. */
  takeLong(value: unknown, isUnsigned: boolean): boolean {
    splitLong(value, isUnsigned);
    return (longBits.low | longBits.high) !== 0;
  }

  varintLong(): void {
    this.makeRoom(MAX_VARINT_BYTES);
    const { buf } = this;
    let { low, high } = longBits;
    let { pos } = this;
    while (high !== 0 || (low & ~0x7f) !== 0) {
      buf[pos++] = low | 0x80;
      low = (low >>> 7) | (high << 25);
      high >>>= 7;
    }
    buf[pos] = low;
    this.pos = pos + 1;
  }

  zigzagLong(): void {
    const sign = longBits.high >> 31;
    longBits.high = ((longBits.high << 1) | (longBits.low >>> 31)) ^ sign;
    longBits.low = (longBits.low << 1) ^ sign;
    this.varintLong();
  }

  fixedLong(): void {
    this.fixed32(longBits.low).fixed32(longBits.high);
  }

  private longText(text: string): void {
    if (!text.isWellFormed()) throw new ValueError('holds half a surrogate pair, which UTF-8 cannot carry');
    this.string(text);
  }

  private widenLength(start: number, length: number): void {
    const extra = Math.floor((31 - Math.clz32(length)) / 7);
    this.makeRoom(extra);
    this.buf.copyWithin(start + extra, start, this.pos);
    this.pos = start - 1;
    this.uint32(length);
    this.pos += length;
  }

  private makeRoom(bytes: number): void {
    if (this.pos + bytes > this.buf.length) this.grow(bytes);
  }

  private grow(bytes: number): void {
    const larger = Buffer.allocUnsafe(2 * this.buf.length + bytes);
    this.buf.copy(larger, 0, 0, this.pos);
    Object.assign(this, { buf: larger, view: null });
  }
}
