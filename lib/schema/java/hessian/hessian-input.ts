import { MAX_UNITS, textOfUnits, units } from '../../short-text';
import { ByteInput, dateOf } from '../values/reading/byte-input';
import { Max, Tag, Zero } from './hessian-tags';

export const enum Token {
  Invalid,
  Null,
  Boolean,
  Int,
  Long,
  Double,
  Date,
  String,
  Binary,
  List,
  Map,
  ClassDefinition,
  Object,
  Reference,
  End,
}

const TOKENS = new Uint8Array(256);
for (const [token, ...ranges] of [
  [Token.Null, [Tag.Null]],
  [Token.Boolean, [Tag.False], [Tag.True]],
  [Token.Int, [Tag.Int], [0x80, 0xd7]],
  [Token.Long, [Tag.Long], [Tag.LongOfInt], [0x38, 0x3f], [0xd8, 0xff]],
  [Token.Double, [Tag.Double], [Tag.DoubleZero, Tag.Thousandths]],
  [Token.Date, [Tag.Millis], [Tag.Minutes]],
  [Token.String, [Tag.ShortString, 0x1f], [Tag.MediumString, 0x33], [Tag.StringChunk], [Tag.String]],
  [Token.Binary, [Tag.ShortBinary, 0x2f], [Tag.MediumBinary, 0x37], [Tag.BinaryChunk], [Tag.Binary]],
  [Token.List, [Tag.OpenTypedList, Tag.List], [Tag.ShortTypedList, 0x7f]],
  [Token.Map, [Tag.Map], [Tag.TypedMap]],
  [Token.ClassDefinition, [Tag.ClassDefinition]],
  [Token.Object, [Tag.Object], [Tag.ShortObject, 0x6f]],
  [Token.Reference, [Tag.Reference]],
  [Token.End, [Tag.End]],
] as [Token, ...number[][]][]) {
  for (const [first, last = first] of ranges) TOKENS.fill(token, first, last + 1);
}

/** Reads the tokens of Hessian 2. */
export class HessianInput extends ByteInput {
  constructor(buffer: Buffer) {
    super(buffer, 'Hessian 2');
  }

  peek(): Token {
    return TOKENS[this.tag()];
  }

  int(): number {
    const tag = this.expect(Token.Int, 'an int');
    if (tag === Tag.Int) return this.int32();
    if (tag <= 0xbf) return tag - Zero.Int1;
    if (tag <= 0xcf) return ((tag - Zero.Int2) << 8) + this.byte();
    return ((tag - Zero.Int3) << 16) + this.uint16();
  }

  long(): number | bigint {
    const tag = this.expect(Token.Long, 'a long');
    if (tag === Tag.Long) return this.int64();
    if (tag === Tag.LongOfInt) return this.int32();
    if (tag <= 0x3f) return ((tag - Zero.Long3) << 16) + this.uint16();
    return tag <= 0xef ? tag - Zero.Long1 : ((tag - Zero.Long2) << 8) + this.byte();
  }

  double(): number {
    const tag = this.expect(Token.Double, 'a double');
    if (tag === Tag.Double) return this.float64();
    if (tag === Tag.Thousandths) return 0.001 * this.int32();
    if (tag <= Tag.DoubleOne) return tag - Tag.DoubleZero;
    return tag === Tag.DoubleOfByte ? this.int8() : this.int16();
  }

  date(): Date {
    return dateOf(this.expect(Token.Date, 'a date') === Tag.Minutes ? this.int32() * 60_000 : this.int64());
  }

  string(): string {
    const tag = this.tag();
    if (tag > Max.ShortString) return this.longString();
    this.position++;
    return this.text(tag);
  }

  binary(): Buffer {
    for (const chunks: Buffer[] = []; ;) {
      const tag = this.expect(Token.Binary, 'bytes');
      const chunk = this.bytes(this.length(tag, Tag.ShortBinary, Tag.MediumBinary));
      if (tag !== Tag.BinaryChunk) return chunks.length === 0 ? chunk : Buffer.concat([...chunks, chunk]);
      if (chunk.length > 0) chunks.push(chunk);
    }
  }

  private longString(): string {
    for (let text = ''; ;) {
      const tag = this.expect(Token.String, 'a string');
      text += this.text(this.length(tag, Tag.ShortString, Tag.MediumString));
      if (tag !== Tag.StringChunk) return text;
    }
  }

  /** Reads the length of a string or of binary data. It takes zero, one or two bytes after the tag. */
  private length(tag: number, short: Tag, medium: Tag): number {
    if (tag < medium) return tag - short;
    return tag <= medium + (Max.Medium >> 8) ? ((tag - medium) << 8) + this.byte() : this.uint16();
  }

  private text(count: number): string {
    const { buffer, position } = this;
    const asciiEnd = Math.min(position + count, this.end);
    for (let at = position; at < asciiEnd; at++) if (buffer[at] >= 0x80) return this.wideText(count);
    return this.latin1(count);
  }

  private wideText(count: number): string {
    const { buffer, end } = this;
    let position = this.skip(count);
    const decoded = count > MAX_UNITS ? new Uint16Array(count) : units;
    for (let index = 0; index < count; index++) {
      const first = buffer[position++];
      if (first < 0x80) {
        decoded[index] = first;
        continue;
      }
      const second = buffer[position++] ^ 0x80;
      const third = first >= 0xe0 ? buffer[position++] ^ 0x80 : 0;
      if (first < 0xc0 || first >= 0xf0 || (second | third) > 0x3f)
        throw this.malformed('a string is not UTF-8');
      decoded[index] =
        first < 0xe0 ? ((first & 0x1f) << 6) | second : ((first & 0x0f) << 12) | (second << 6) | third;
    }
    if (position > end) throw this.malformed('the data ends too soon');
    this.position = position;
    return count > MAX_UNITS ? Buffer.from(decoded.buffer).toString('utf16le') : textOfUnits(count);
  }

  private expect(token: Token, what: string): number {
    const tag = this.tag();
    if (TOKENS[tag] !== token) throw this.unexpected(what);
    this.position++;
    return tag;
  }
}
