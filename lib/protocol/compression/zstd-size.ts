const FRAME_MAGIC = 0xfd2fb528;
const MAX_BLOCK_BYTES = 128 * 1024;
const [RUN_LENGTH_BLOCK, COMPRESSED_BLOCK] = [1, 2];

/**
 * Returns the maximum size that zstd data can decompress to, from its block headers (RFC 8878, section 3.1).
 */
export function zstdSizeBound(bytes: Buffer): number {
  let bound = 0;
  let offset = 0;
  const read = (size: number): number => {
    if (offset + size > bytes.length) throw new Error('the data ends too soon');
    return bytes.readUIntLE((offset += size) - size, size);
  };
  while (offset < bytes.length) {
    if (read(4) !== FRAME_MAGIC) throw new Error('no frame begins here');
    const flags = read(1);
    const isSingleSegment = (flags >> 5) & 1;
    offset += 1 - isSingleSegment + [0, 1, 2, 4][flags & 3] + [isSingleSegment, 2, 4, 8][flags >> 6];
    for (let isLast = 0; !isLast;) {
      const header = read(3);
      const [type, size] = [(header >> 1) & 3, header >> 3];
      isLast = header & 1;
      bound += type === COMPRESSED_BLOCK ? MAX_BLOCK_BYTES : size;
      offset += type === RUN_LENGTH_BLOCK ? 1 : size;
    }
    if (flags & 4) offset += 4;
  }
  return bound;
}
