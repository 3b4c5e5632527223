import { splitLong } from '../../long-bits';
import { ByteOutput } from '../values/writing/byte-output';
import type { Numbered } from '../values/writing/layout';
import { Tag, Zero } from './jsonb-tags';

// Look the method up once. After a loop has seen five of V8's internal string types, V8 would look up
// `text.charCodeAt` again for every character.
const { charCodeAt } = String.prototype;

const MAX_SHORT_LATIN1 = Tag.Latin1 - Tag.ShortLatin1 - 1;
const MAX_SHORT_ARRAY = Tag.Array - Tag.ShortArray - 1;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;
/** Matches an unpaired surrogate, which UTF-8 cannot encode. The `u` flag keeps it from matching a pair. */
const LONE_SURROGATE = /\p{Surrogate}/u;

/** Writes the tokens of JSONB. */
export class JsonbOutput extends ByteOutput {
  /**
   * Reserves the length that Dubbo puts before each value. Pass the result to `endValue`, which fills it in.
   */
  beginValue(): number {
    this.reserve(4);
    this.position += 4;
    return this.size;
  }

  /** Drops everything after the first `size` bytes. */
  truncate(size: number): void {
    this.position = this.start + size;
  }

  endValue(size: number): void {
    this.buffer.writeUInt32BE(this.size - size, this.start + size - 4);
  }

  nothing(): void {
    this.byte(Tag.Null);
  }

  boolean(value: boolean): void {
    this.byte(value ? Tag.True : Tag.False);
  }

  int8(value: number): void {
    this.tagged(Tag.Int8, value, 1);
  }

  int16(value: number): void {
    this.tagged(Tag.Int16, value, 2);
  }

  int(value: number): void {
    if (value >= -0x10 && value <= Tag.LastSmallInt) this.byte(value);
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

  float(value: number): void {
    this.byte(Tag.Float);
    this.position = this.reserve(4).writeFloatBE(value, this.position);
  }

  double(value: number): void {
    this.float64(Tag.Double, value);
  }

  char(text: string): void {
    this.byte(Tag.Char);
    this.int(text.charCodeAt(0));
  }

  date(ms: number): void {
    splitLong(ms, false);
    this.int64(Tag.Millis);
  }

  binary(bytes: Buffer): void {
    this.sized(Tag.Binary, bytes.length);
    this.raw(bytes);
  }

  array(length: number): void {
    if (length <= MAX_SHORT_ARRAY) this.byte(Tag.ShortArray + length);
    else this.sized(Tag.Array, length);
  }

  string(text: string): void {
    const { length } = text;
    if (length > MAX_SHORT_LATIN1) return this.longString(text);
    const buffer = this.reserve(1 + length);
    let { position } = this;
    buffer[position++] = Tag.ShortLatin1 + length;
    for (let index = 0; index < length; index++) {
      const unit = charCodeAt.call(text, index);
      if (unit > 0xff) return this.shortUtf16(text);
      buffer[position++] = unit;
    }
    this.position = position;
  }

  /** Writes a name that has been spelt out before, by its number. */
  symbol(tag: Tag, number: number): void {
    if (number > Tag.LastSmallInt) return this.sized(tag, number);
    const buffer = this.reserve(2);
    const { position } = this;
    buffer[position] = tag;
    buffer[position + 1] = number;
    this.position = position + 2;
  }

  /** Writes a class or field name in Latin-1 or UTF-8, because Java cannot read a symbol in UTF-16. */
  name({ text, isWide }: Numbered): void {
    if (!isWide) return this.string(text);
    const bytes = Buffer.from(text);
    this.sized(Tag.Utf8, bytes.length);
    this.raw(bytes);
  }

  sized(tag: Tag, size: number): void {
    this.byte(tag);
    this.int(size);
  }

  private shortUtf16(text: string): void {
    const { length } = text;
    this.sized(Tag.Utf16Le, length * 2);
    const buffer = this.reserve(length * 2);
    let { position } = this;
    for (let index = 0; index < length; index++) {
      const unit = charCodeAt.call(text, index);
      buffer[position++] = unit;
      buffer[position++] = unit >> 8;
    }
    this.position = position;
  }

  private longString(text: string): void {
    const [tag, encoding] = encodingOf(text);
    const size = Buffer.byteLength(text, encoding);
    this.sized(tag, size);
    this.reserve(size).write(text, this.position, encoding);
    this.position += size;
  }
}

function encodingOf(text: string): [Tag, BufferEncoding] {
  // Use Latin-1 whenever the text fits. Java does not compact a string that arrives in another encoding, so
  // it would not equal the same string made in Java.
  if (!BEYOND_LATIN1.test(text)) return [Tag.Latin1, 'latin1'];
  const suitsUtf8 = Buffer.byteLength(text) < text.length * 2 && !LONE_SURROGATE.test(text);
  return suitsUtf8 ? [Tag.Utf8, 'utf8'] : [Tag.Utf16Le, 'utf16le'];
}
