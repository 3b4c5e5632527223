/** A content coding. Return a promise for work large enough to block the event loop; order is kept. */
export interface TripleCompressor {
  /** As it appears in `grpc-encoding` and `content-encoding`. */
  readonly name: string;
  compress(bytes: Uint8Array): Uint8Array | Promise<Uint8Array>;
  /** Must stop with a `RangeError`, rather than go on, once the output passes `maxBytes`. */
  decompress(bytes: Uint8Array, maxBytes: number): Uint8Array | Promise<Uint8Array>;
}
