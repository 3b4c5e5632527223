import { MAX_UNITS, textOfUnits, units } from '../../short-text';
import { ByteInput } from '../values/reading/byte-input';
import { isInt, isLong, isString, Tag, Zero } from './jsonb-tags';

/** Reads the tokens of JSONB. */
export class JsonbInput extends ByteInput {
  constructor(buffer: Buffer) {
    super(buffer, 'fastjson2');
  }

  int(): number {
    const tag = this.tag();
    if (!isInt(tag)) throw this.unexpected('an int');
    this.position++;
    if (tag <= Tag.LastSmallInt) return tag;
    if (tag >= 0xf0) return tag - 0x100;
    if (tag <= 0x3f) return ((tag - Zero.Int2) << 8) + this.byte();
    return tag === Tag.Int ? this.int32() : ((tag - Zero.Int3) << 16) + this.uint16();
  }

  /** Reads a long or an int. */
  long(): number | bigint {
    const tag = this.tag();
    if (!isLong(tag)) return this.int();
    this.position++;
    if (tag === Tag.Long) return this.int64();
    if (tag === Tag.LongOfInt) return this.int32();
    if (tag <= 0xc7) return ((tag - Zero.Long3) << 16) + this.uint16();
    return tag <= 0xd7 ? ((tag - Zero.Long2) << 8) + this.byte() : tag - Zero.Long1;
  }

  string(): string {
    const size = this.latin1Size();
    return size === undefined ? this.wideString() : this.latin1(size);
  }

  /** Reads the length of a Latin-1 string. For any other value, it reads nothing and returns undefined. */
  latin1Size(): number | undefined {
    const tag = this.tag();
    if (tag < Tag.ShortLatin1 || tag > Tag.Latin1) return undefined;
    this.position++;
    return tag === Tag.Latin1 ? this.count() : tag - Tag.ShortLatin1;
  }

  /** Reads the next bytes only if they are this text. */
  takeLatin1(text: string): boolean {
    const { buffer, position } = this;
    if (text.length > this.end - position) return false;
    for (let index = 0; index < text.length; index++)
      if (buffer[position + index] !== text.charCodeAt(index)) return false;
    this.position += text.length;
    return true;
  }

  /** Hashes the next `size` bytes without consuming them. */
  hash(size: number): number {
    const { buffer, position } = this;
    const end = Math.min(position + size, this.end);
    let hash = 0;
    for (let at = position; at < end; at++) hash = (hash * 31 + buffer[at]) & 0xffffff;
    return hash;
  }

  private wideString(): string {
    const tag = this.tag();
    if (!isString(tag)) throw this.unexpected('a string');
    this.position++;
    const size = this.count();
    if (tag === Tag.Utf8) return this.buffer.toString('utf8', this.skip(size), this.position);
    if (size % 2 !== 0) throw this.malformed('UTF-16 text has an odd length');
    if (tag === Tag.Utf16Le) return this.utf16(size);
    const bytes = Buffer.from(this.bytes(size));
    const mark = tag === Tag.Utf16 && size > 0 ? bytes.readUInt16BE() : 0;
    if (mark !== 0xfffe) bytes.swap16();
    return bytes.toString('utf16le', mark === 0xfffe || mark === 0xfeff ? 2 : 0);
  }

  arrayLength(): number {
    const tag = this.byte();
    return tag === Tag.Array ? this.count() : tag - Tag.ShortArray;
  }

  float32(): number {
    return this.buffer.readFloatBE(this.skip(4));
  }

  private utf16(size: number): string {
    const { buffer } = this;
    const start = this.skip(size);
    if (size > 2 * MAX_UNITS) return buffer.toString('utf16le', start, start + size);
    for (let index = 0, at = start; at < start + size; at += 2)
      units[index++] = buffer[at] | (buffer[at + 1] << 8);
    return textOfUnits(size / 2);
  }
}
