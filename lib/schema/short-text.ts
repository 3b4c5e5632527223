// Text up to this length is decoded in JavaScript, because a call into Node's native code costs about as
// much.
export const MAX_UNITS = 32;
const MAX_BYTES = 48;

type Maker = (codes: ArrayLike<number>, start: number) => string;

/**
 * Returns one function for each length, which makes a string in one call. Spreading or joining takes twice as
 * long.
 */
function makers(parameter: string): Maker[] {
  return Array.from({ length: MAX_UNITS + 1 }, (_, length) => {
    const codes = Array.from({ length }, (_code, index) => `${parameter}[start + ${index}]`);
    return new Function(parameter, 'start', `return String.fromCharCode(${codes});`) as Maker;
  });
}

// There are two sets, so that V8 sees one array type in each function. Like all generated code, they are
// built on first use.
let fromBytes: Maker[] | undefined;
let fromUnits: Maker[] | undefined;

/** Scratch space for UTF-16 code units. */
export const units = new Uint16Array(MAX_BYTES);

/** Makes a string from up to `MAX_UNITS` bytes, with one character for each byte. */
export const textOfBytes = (bytes: Uint8Array, start: number, length: number): string =>
  (fromBytes ??= makers('bytes'))[length](bytes, start);

/** Makes a string from the first `length` entries of `units`, which may be up to `MAX_UNITS`. */
export const textOfUnits = (length: number): string => (fromUnits ??= makers('units'))[length](units, 0);

/** Decodes short UTF-8. Returns undefined if the text is long or invalid, or has a character above U+FFFF. */
export function readShortText(bytes: Uint8Array, start: number, end: number): string | undefined {
  const length = end - start;
  if (length > MAX_BYTES) return undefined;
  for (let pos = start; pos < end; pos++) if (bytes[pos] >= 0x80) return readMultibyte(bytes, start, end);
  return length > MAX_UNITS ? undefined : textOfBytes(bytes, start, length);
}

function readMultibyte(bytes: Uint8Array, start: number, end: number): string | undefined {
  let length = 0;
  for (let pos = start; pos < end;) {
    let unit = bytes[pos++];
    if (unit >= 0xe0) {
      if (unit >= 0xf0 || pos + 2 > end) return undefined;
      const second = bytes[pos++] ^ 0x80;
      const third = bytes[pos++] ^ 0x80;
      unit = ((unit & 0x0f) << 12) | (second << 6) | third;
      if ((second | third) > 0x3f || unit < 0x800 || (unit & 0xf800) === 0xd800) return undefined;
    } else if (unit >= 0x80) {
      if (unit < 0xc2 || pos === end) return undefined;
      const second = bytes[pos++] ^ 0x80;
      if (second > 0x3f) return undefined;
      unit = ((unit & 0x1f) << 6) | second;
    }
    units[length++] = unit;
  }
  return length > MAX_UNITS ? undefined : textOfUnits(length);
}
