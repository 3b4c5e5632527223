import { compress as zstd } from '@mongodb-js/zstd';
import { brotliCompressSync, constants, deflateSync, gzipSync } from 'node:zlib';
import { compress as snappy } from 'snappy';

/** A compressor for each built-in coding. Some return a promise. */
export const PACKERS = {
  gzip: gzipSync,
  deflate: deflateSync,
  br: (bytes) => brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } }),
  zstd,
  snappy,
};
