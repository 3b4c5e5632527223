/**
 * A compression algorithm of your own, for the option `compressors`. Its methods should return a promise if
 * the work could block the event loop. Messages still keep their order.
 */
export interface TripleCompressor {
  /** The algorithm's name, as it is sent in `grpc-encoding` and `content-encoding`. */
  readonly name: string;
  /** Compresses one message. */
  compress(bytes: Uint8Array): Uint8Array | Promise<Uint8Array>;
  /**
   * Decompresses one message. It must throw a `RangeError` as soon as the output exceeds `maxBytes`. It is
   * first called with a limit of 256 KiB, and again with the full limit if it throws that error.
   *
   * A process decompresses only four messages of more than 256 KiB at a time.
   */
  decompress(bytes: Uint8Array, maxBytes: number): Uint8Array | Promise<Uint8Array>;
}
