import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { TripleCompressor } from './compressor';

/** The codings this process can use, most preferred first. */
export function builtInCompressors(): TripleCompressor[] {
  return [
    {
      name: 'gzip',
      compress: (bytes) => promisify(gzip)(bytes),
      decompress: (bytes, maxOutputLength) => promisify(gunzip)(bytes, { maxOutputLength }),
    },
  ];
}
