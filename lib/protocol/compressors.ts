import { promisify } from 'node:util';
import * as zlib from 'node:zlib';
import type { TripleCompressor } from './compressor';
import { isInstalled, loadOptionalPackage } from './optional-package';
import { zstdSizeBound } from './zstd-size';

type ZlibMethod = (
  bytes: Uint8Array,
  options: object,
  done: (error: Error | null, result: Buffer) => void,
) => void;
type AsyncMethod = (bytes: Uint8Array) => Promise<Buffer>;

/** The codings that need a package, for the error that says so. */
export const OPTIONAL_CODINGS = new Map([
  ['zstd', '@mongodb-js/zstd'],
  ['snappy', 'snappy'],
]);

/** Brotli's default, 11, is for files: it takes seconds for a large message. */
const BROTLI_OPTIONS = { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } };

let builtIn: TripleCompressor[] | undefined;

/** The codings this process can use. All of them work off the event loop. */
export function builtInCompressors(): TripleCompressor[] {
  // In Node 22.15 and later.
  const { zstdCompress, zstdDecompress } = zlib as unknown as Record<string, ZlibMethod | undefined>;
  const has = (coding: string): boolean => isInstalled(OPTIONAL_CODINGS.get(coding)!);
  return (builtIn ??= [
    fromZlib('gzip', zlib.gzip, zlib.gunzip),
    fromZlib('deflate', zlib.deflate, zlib.inflate),
    fromZlib('br', zlib.brotliCompress, zlib.brotliDecompress, BROTLI_OPTIONS),
    ...(zstdCompress && zstdDecompress
      ? [fromZlib('zstd', zstdCompress, zstdDecompress)]
      : has('zstd')
        ? [packagedZstd]
        : []),
    ...(has('snappy') ? [snappy] : []),
  ]);
}

function fromZlib(name: string, pack: ZlibMethod, unpack: ZlibMethod, options = {}): TripleCompressor {
  const [compress, decompress] = [promisify(pack), promisify(unpack)];
  return {
    name,
    compress: (bytes) => compress(bytes, options),
    decompress: (bytes, maxBytes) => decompress(bytes, { maxOutputLength: Math.min(maxBytes, 2 ** 31) }),
  };
}

function packageOf(coding: string): Record<'compress' | 'decompress' | 'uncompress', AsyncMethod> {
  return loadOptionalPackage(OPTIONAL_CODINGS.get(coding)!, `Compression with ${coding}`);
}

const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

const packagedZstd: TripleCompressor = {
  name: 'zstd',
  compress: (bytes) => packageOf('zstd').compress(asBuffer(bytes)),
  decompress(bytes, maxBytes) {
    // The package takes no limit. The bound is loose, so the exact size is checked afterwards.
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
