// A call into Node costs about as much as decoding this many characters here.
const MAX_UNITS = 24;
const MAX_BYTES = 48;

const units = new Uint16Array(MAX_UNITS);

/** For each length, a function that makes a string in one step: spreading or joining takes twice as long. */
const makers = Array.from({ length: MAX_UNITS + 1 }, (_, length) => {
  const list = Array.from({ length }, (_unit, index) => `units[${index}]`);
  return new Function('units', `return () => String.fromCharCode(${list});`)(units) as () => string;
});

/** Decodes short UTF-8. Gives nothing for text that is long, invalid or beyond the basic plane. */
export function readShortText(bytes: Uint8Array, start: number, end: number): string | undefined {
  if (end - start > MAX_BYTES || (end - start > MAX_UNITS && isLikelyAscii(bytes, start, end)))
    return undefined;
  let length = 0;
  for (let pos = start; pos < end; length++) {
    let unit = bytes[pos++];
    if (unit >= 0x80) {
      const second = bytes[pos++] ^ 0x80;
      if (unit < 0xe0) {
        if (unit < 0xc2 || second > 0x3f) return undefined;
        unit = ((unit & 0x1f) << 6) | second;
      } else {
        const third = bytes[pos++] ^ 0x80;
        if (unit >= 0xf0 || (second | third) > 0x3f) return undefined;
        unit = ((unit & 0x0f) << 12) | (second << 6) | third;
        if (unit < 0x800 || (unit & 0xf800) === 0xd800) return undefined;
      }
      if (pos > end) return undefined;
    }
    if (length === MAX_UNITS) return undefined;
    units[length] = unit;
  }
  return makers[length]();
}

function isLikelyAscii(bytes: Uint8Array, start: number, end: number): boolean {
  return (bytes[start] | bytes[(start + end) >> 1] | bytes[end - 1]) < 0x80;
}
