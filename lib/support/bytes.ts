/** Encodes base64 without padding, as gRPC and Triple send binary values in headers and error bodies. */
export function toBase64(bytes: Buffer): string {
  return bytes.toString('base64').replace(/={1,2}$/, '');
}

/** Returns a Buffer over the same memory, without copying. */
export function asBuffer({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

/**
 * The constructor that `subarray` uses. Calling it directly skips checks that are costly in a stream of small messages.
 */
export const BufferView = Reflect.get(Buffer, Symbol.species) as new (
  memory: ArrayBufferLike,
  start: number,
  length: number,
) => Buffer;
