import { isUtf8 } from 'node:buffer';
import { BufferReader } from 'protobufjs';
import { END_GROUP, tagOf } from './program';
import { readShortText } from './short-text';

const NO_BYTES = Buffer.alloc(0);
const MAX_VARINT_BYTES = 10;

/** The start and end of each occurrence of a message field. Protobuf merges them, so they are read as one. */
export type Spans = number[];

const bits = new Int32Array(2);
const [signed, unsigned] = [new BigInt64Array(bits.buffer), new BigUint64Array(bits.buffer)];
const LOW = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? 0 : 1;
const HIGH = 1 - LOW;

/** protobufjs's reader, with quicker ways for tags, text and 64-bit integers. */
export class WireReader extends BufferReader {
  declare buf: Buffer;

  override tag(): number {
    return this.isAtSmallVarint() ? this.buf[this.pos++] : super.tag();
  }

  override int32(): number {
    return this.isAtSmallVarint() ? this.buf[this.pos++] : super.int32();
  }

  /** Reads a length, and returns where the bytes that it counts end. */
  limit(): number {
    const size = this.isAtSmallVarint() ? this.buf[this.pos++] : this.size();
    if (size > this.len - this.pos) throw this.overrun(size);
    return this.pos + size;
  }

  /** Passes over a length-delimited value, and adds it to `spans`. */
  span(spans?: Spans): Spans {
    const end = this.limit();
    const start = this.pos;
    this.pos = end;
    return withSpan(spans, start, end);
  }

  groupSpan(number: number, spans?: Spans): Spans {
    for (const start = this.pos; ;) {
      const end = this.pos;
      const tag = this.tag();
      if (tag === tagOf(number, END_GROUP)) return withSpan(spans, start, end);
      this.skipField(tag);
    }
  }

  skipField(tag: number): void {
    this.skipType(tag & 7, 0, tag >>> 3);
  }

  text(mustBeValid: boolean): string {
    const lengthAt = this.pos;
    const end = this.limit();
    const { buf, pos: start } = this;
    this.pos = end;
    const short = readShortText(buf, start, end);
    if (short !== undefined) return short;
    this.pos = lengthAt;
    const text = this.string();
    if (mustBeValid && text.includes('\uFFFD') && !isUtf8(buf.subarray(start, end)))
      throw new Error('a string is not valid UTF-8');
    return text;
  }

  override bytes(): Buffer {
    const bytes = super.bytes() as Buffer;
    return bytes.length > 0 ? bytes : NO_BYTES;
  }

  /** A small integer comes as a number, and any other as a bigint. */
  varintLong(isUnsigned: boolean): number | bigint {
    this.readVarint();
    return valueOfBits(isUnsigned);
  }

  zigzagLong(): number | bigint {
    this.readVarint();
    const sign = -(bits[LOW] & 1);
    bits[LOW] = ((bits[LOW] >>> 1) | (bits[HIGH] << 31)) ^ sign;
    bits[HIGH] = (bits[HIGH] >>> 1) ^ sign;
    return valueOfBits(false);
  }

  fixedLong(isUnsigned: boolean): number | bigint {
    bits[LOW] = this.sfixed32();
    bits[HIGH] = this.sfixed32();
    return valueOfBits(isUnsigned);
  }

  private readVarint(): void {
    const { buf, len } = this;
    let { pos } = this;
    let low = 0;
    let high = 0;
    for (let shift = 0; shift < 7 * MAX_VARINT_BYTES; shift += 7) {
      if (pos >= len) throw this.overrun(pos - this.pos + 1);
      const byte = buf[pos++];
      const part = byte & 0x7f;
      if (shift < 32) low |= part << shift;
      if (shift >= 28) high |= shift === 28 ? part >> 4 : part << (shift - 32);
      if (byte >= 0x80) continue;
      bits[LOW] = low;
      bits[HIGH] = high;
      this.pos = pos;
      return;
    }
    throw new Error('invalid varint encoding');
  }

  private isAtSmallVarint(): boolean {
    return this.pos < this.len && this.buf[this.pos] < 0x80;
  }

  private overrun(size: number): Error {
    return new RangeError(`index out of range: ${this.pos} + ${size} > ${this.len}`);
  }
}

function withSpan(spans: Spans | undefined, start: number, end: number): Spans {
  if (spans === undefined) return [start, end];
  spans.push(start, end);
  return spans;
}

/** V8 prints a bigint sooner than it prints a number beyond 2^31. */
function valueOfBits(isUnsigned: boolean): number | bigint {
  if (bits[HIGH] === 0 && bits[LOW] >= 0) return bits[LOW];
  return isUnsigned ? unsigned[0] : signed[0];
}
