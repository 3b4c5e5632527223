import { ValueError } from '../../value-error';

export enum Token {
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
  [Token.Null, [0x4e]],
  [Token.Boolean, [0x46], [0x54]],
  [Token.Int, [0x49], [0x80, 0xd7]],
  [Token.Long, [0x4c], [0x59], [0x38, 0x3f], [0xd8, 0xff]],
  [Token.Double, [0x44], [0x5b, 0x5f]],
  [Token.Date, [0x4a, 0x4b]],
  [Token.String, [0x00, 0x1f], [0x30, 0x33], [0x52, 0x53]],
  [Token.Binary, [0x20, 0x2f], [0x34, 0x37], [0x41, 0x42]],
  [Token.List, [0x55, 0x58], [0x70, 0x7f]],
  [Token.Map, [0x48], [0x4d]],
  [Token.ClassDefinition, [0x43]],
  [Token.Object, [0x4f], [0x60, 0x6f]],
  [Token.Reference, [0x51]],
  [Token.End, [0x5a]],
] as [Token, ...number[][]][]) {
  for (const [first, last = first] of ranges) TOKENS.fill(token, first, last + 1);
}

export function malformed(reason: string): ValueError {
  return new ValueError(`not valid Hessian 2: ${reason}`);
}

/** Reads the tokens of Hessian 2. No length is trusted beyond the bytes that are there. */
export class HessianInput {
  position = 0;

  constructor(private readonly buffer: Buffer) {}

  get remaining(): number {
    return this.buffer.length - this.position;
  }

  peek(): Token {
    if (this.remaining <= 0) throw malformed('the data ends too soon');
    return TOKENS[this.buffer[this.position]];
  }

  byte(): number {
    return this.buffer[this.skip(1)];
  }

  int(): number {
    const tag = this.expect(Token.Int);
    if (tag === 0x49) return this.signed(4);
    if (tag <= 0xbf) return tag - 0x90;
    return tag <= 0xcf ? ((tag - 0xc8) << 8) + this.byte() : ((tag - 0xd4) << 16) + this.uint16();
  }

  long(): number | bigint {
    const tag = this.expect(Token.Long);
    if (tag === 0x4c) return this.buffer.readBigInt64BE(this.skip(8));
    if (tag === 0x59) return this.signed(4);
    if (tag <= 0x3f) return ((tag - 0x3c) << 16) + this.uint16();
    return tag <= 0xef ? tag - 0xe0 : ((tag - 0xf8) << 8) + this.byte();
  }

  double(): number {
    const tag = this.expect(Token.Double);
    if (tag === 0x44) return this.buffer.readDoubleBE(this.skip(8));
    // The specification calls this one a float; every implementation sends thousandths.
    if (tag === 0x5f) return 0.001 * this.signed(4);
    return tag <= 0x5c ? tag - 0x5b : this.signed(tag - 0x5c);
  }

  date(): Date {
    const isMinutes = this.expect(Token.Date) === 0x4b;
    const date = new Date(
      isMinutes ? this.signed(4) * 60_000 : Number(this.buffer.readBigInt64BE(this.skip(8))),
    );
    if (Number.isNaN(date.getTime())) throw new ValueError('is outside the range of a JavaScript Date');
    return date;
  }

  string(): string {
    for (let text = ''; ;) {
      const tag = this.expect(Token.String);
      text += this.units(tag <= 0x1f ? tag : tag <= 0x33 ? ((tag - 0x30) << 8) + this.byte() : this.uint16());
      if (tag !== 0x52) return text;
    }
  }

  binary(): Buffer {
    for (const chunks: Buffer[] = []; ;) {
      const tag = this.expect(Token.Binary);
      const size = tag <= 0x2f ? tag - 0x20 : tag <= 0x37 ? ((tag - 0x34) << 8) + this.byte() : this.uint16();
      const chunk = this.buffer.subarray(this.skip(size), this.position);
      if (tag !== 0x41) return chunks.length === 0 ? chunk : Buffer.concat([...chunks, chunk]);
      if (size > 0) chunks.push(chunk);
    }
  }

  /** A count of items, each of which takes at least a byte. */
  count(): number {
    const count = this.int();
    if (count < 0 || count > this.remaining)
      throw malformed(`a length of ${count} with ${this.remaining} bytes left`);
    return count;
  }

  private units(count: number): string {
    const { buffer } = this;
    const start = this.skip(count);
    let index = start;
    while (index < this.position && buffer[index] < 0x80) index++;
    if (index === this.position) return buffer.toString('latin1', start, index);
    this.position = start;
    const units: number[] = [];
    while (units.length < count) {
      const first = this.byte();
      if (first < 0x80) units.push(first);
      else if (first >= 0xc0 && first < 0xe0) units.push(((first & 0x1f) << 6) | this.continuation());
      else if (first >= 0xe0 && first < 0xf0)
        units.push(((first & 0x0f) << 12) | (this.continuation() << 6) | this.continuation());
      else throw malformed('a string is not UTF-8');
    }
    return Buffer.from(Uint16Array.from(units).buffer).toString('utf16le');
  }

  private continuation(): number {
    const byte = this.byte();
    if (byte >> 6 !== 2) throw malformed('a string is not UTF-8');
    return byte & 0x3f;
  }

  private expect(token: Token): number {
    if (this.peek() !== token)
      throw malformed(`expected ${Token[token]}, found ${Token[this.peek()]} at byte ${this.position}`);
    return this.buffer[this.position++];
  }

  private signed(size: number): number {
    return this.buffer.readIntBE(this.skip(size), size);
  }

  private uint16(): number {
    return this.buffer.readUInt16BE(this.skip(2));
  }

  private skip(size: number): number {
    if (size > this.remaining) throw malformed('the data ends too soon');
    return (this.position += size) - size;
  }
}
