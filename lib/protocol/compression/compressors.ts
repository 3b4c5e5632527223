import { promisify } from 'node:util';
import * as zlib from 'node:zlib';
import { asBuffer } from '../../support/bytes';
import type { TripleCompressor } from './compressor';
import { KIB } from '../limits';
import { isInstalled, loadOptionalPackage } from '../../support/optional-package';
import { zstdSizeBound } from './zstd-size';

type ZlibMethod = (
  bytes: Uint8Array,
  options: object,
  done?: (error: Error | null, result: Buffer) => void,
) => Buffer;
type AsyncMethod = (bytes: Uint8Array) => Promise<Buffer>;

/** The package that each optional algorithm needs, for the error message. */
export const OPTIONAL_CODINGS = new Map([
  ['zstd', '@mongodb-js/zstd'],
  ['snappy', 'snappy'],
]);

/** Brotli's default quality, 11, is meant for static files, and takes seconds for a large message. */
const BROTLI_OPTIONS = { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } };

/**
 * Up to this output size, zlib decompresses synchronously. That is faster than using a thread, and leaves no
 * half-finished work in memory.
 */
export const QUICK_BYTES = 256 * KIB;

const ZLIB = zlib as unknown as Record<string, ZlibMethod>;

let builtIn: TripleCompressor[] | undefined;

/** Returns the algorithms that this process can use. They process large messages off the event loop. */
export function builtInCompressors(): TripleCompressor[] {
  return (builtIn ??= [
    fromZlib('gzip', 'gzip', 'gunzip'),
    fromZlib('deflate', 'deflate', 'inflate'),
    fromZlib('br', 'brotliCompress', 'brotliDecompress', BROTLI_OPTIONS),
    // In Node 22.15 and later.
    ...('zstdCompress' in zlib
      ? [fromZlib('zstd', 'zstdCompress', 'zstdDecompress')]
      : ifInstalled(packagedZstd)),
    ...ifInstalled(snappy),
  ]);
}

function ifInstalled(compressor: TripleCompressor): TripleCompressor[] {
  return isInstalled(OPTIONAL_CODINGS.get(compressor.name)!) ? [compressor] : [];
}

function fromZlib(name: string, pack: string, unpack: string, options = {}): TripleCompressor {
  const [compress, decompress] = [pack, unpack].map((method) =>
    promisify<Uint8Array, object, Buffer>(ZLIB[method]),
  );
  return {
    name,
    compress: (bytes) => compress(bytes, options),
    decompress: (bytes, maxBytes) =>
      maxBytes <= QUICK_BYTES
        ? ZLIB[`${unpack}Sync`](bytes, { maxOutputLength: maxBytes })
        : // Each chunk takes a turn of the event loop.
          decompress(bytes, { maxOutputLength: Math.min(maxBytes, 2 ** 31), chunkSize: QUICK_BYTES }),
  };
}

function packageOf(coding: string): Record<'compress' | 'decompress' | 'uncompress', AsyncMethod> {
  return loadOptionalPackage(OPTIONAL_CODINGS.get(coding)!, `Compression with ${coding}`);
}

const packagedZstd: TripleCompressor = {
  name: 'zstd',
  compress: (bytes) => packageOf('zstd').compress(asBuffer(bytes)),
  decompress(bytes, maxBytes) {
    // The package has no size limit, so estimate the size first. The estimate is generous, and the caller
    // checks the exact size afterwards.
    if (zstdSizeBound(asBuffer(bytes)) > 2 * maxBytes + 2 ** 20) throw new RangeError('Too large');
    return packageOf('zstd').decompress(asBuffer(bytes));
  },
};

/** The raw block format, as Dubbo Java uses it. */
const snappy: TripleCompressor = {
  name: 'snappy',
  compress: (bytes) => packageOf('snappy').compress(asBuffer(bytes)),
  decompress(bytes, maxBytes) {
    // A block begins with its decompressed size, as a varint.
    let size = 0;
    for (let index = 0; index < 5; index++) {
      size += (bytes[index] & 0x7f) * 128 ** index;
      if (bytes[index] < 0x80) break;
    }
    if (size > maxBytes) throw new RangeError('Too large');
    return packageOf('snappy').uncompress(asBuffer(bytes));
  },
};
