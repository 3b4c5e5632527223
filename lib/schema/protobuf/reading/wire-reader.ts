import { isUtf8 } from 'node:buffer';
import { BufferReader } from 'protobufjs';
import { BufferView } from '../../../support/bytes';
import { joinLong } from '../../long-bits';
import { readShortText } from '../../short-text';
import { END_GROUP, tagOf } from '../program';

const NO_BYTES = Buffer.alloc(0);
const MAX_VARINT_BYTES = 10;

/**
 * The start and end of each occurrence of a message field. Protobuf merges them, so they are read as one:
 * https://protobuf.dev/programming-guides/encoding/#last-one-wins
 */
export type Spans = number[];

/** protobufjs's reader, with faster methods for tags, text, bytes and 64-bit integers. */
export class WireReader extends BufferReader {
  declare buf: Buffer;

  override tag(): number {
    return this.isAtSmallVarint() ? this.buf[this.pos++] : super.tag();
  }

  override int32(): number {
    return this.isAtSmallVarint() ? this.buf[this.pos++] : super.int32();
  }

  /** Like `int32`, but refuses a varint of six to nine bytes, which protobufjs 7 reads past the end of. */
  strictInt32(): number {
    if (this.isAtSmallVarint()) return this.buf[this.pos++];
    const start = this.pos;
    const value = super.int32();
    const size = this.pos - start;
    if (size > 5 && size < MAX_VARINT_BYTES) throw new Error('a 32-bit varint is too long');
    return value;
  }

  /** Reads a length, and returns where the bytes that it counts end. */
  limit(): number {
    const size = this.isAtSmallVarint() ? this.buf[this.pos++] : this.size();
    if (size > this.len - this.pos) throw this.overrun(size);
    return this.pos + size;
  }

  /** Skips a length-delimited value, and adds its position to `spans`. */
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
    const end = this.limit();
    const { buf, pos: start } = this;
    this.pos = end;
    return end > start ? new BufferView(buf.buffer, buf.byteOffset + start, end - start) : NO_BYTES;
  }

  zigzagLong(): number | bigint {
    const value = BigInt(this.varintLong(true));
    return (value >> 1n) ^ -(value & 1n);
  }

  fixedLong(isUnsigned: boolean): number | bigint {
    return joinLong(this.sfixed32(), this.sfixed32(), isUnsigned);
  }

  varintLong(isUnsigned: boolean): number | bigint {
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
      this.pos = pos;
      return joinLong(low, high, isUnsigned);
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
