import type { TripleCompressor } from './compressor';
import { builtInCompressors, OPTIONAL_CODINGS } from './compressors';
import { quote } from '../../support/quote';
import { TripleCode } from '../triple-code';
import { asTripleError, TripleError } from '../triple-error';

const IDENTITY = 'identity';

/** The compression algorithms that one server or client supports. */
export class CompressorRegistry {
  /** The value of `grpc-accept-encoding` and `accept-encoding`. */
  readonly accepted: string;
  private readonly byName = new Map<string, TripleCompressor>();

  constructor(custom: readonly TripleCompressor[] = []) {
    for (const compressor of [...builtInCompressors(), ...custom]) {
      this.byName.set(compressor.name.toLowerCase(), compressor);
    }
    this.accepted = [...this.byName.keys()].join(',');
  }

  /**
   * Returns the compressor with this name, or undefined for `identity` or no name. Throws for an unknown
   * name.
   */
  find(coding: string | string[] | undefined, codeIfUnknown: TripleCode): TripleCompressor | undefined {
    if (coding === undefined) return undefined;
    const name = String(coding).trim().toLowerCase();
    const compressor = this.byName.get(name);
    if (compressor || name === IDENTITY || name === '') return compressor;
    const advice = OPTIONAL_CODINGS.has(name) ? `, or install the package ${OPTIONAL_CODINGS.get(name)}` : '';
    throw new TripleError(
      codeIfUnknown,
      `Compression ${quote(name)} is not supported; use one of ${this.accepted}${advice}`,
    );
  }
}

/** The first of `preferred` that an accept header allows. */
export function negotiate(
  preferred: readonly TripleCompressor[],
  acceptHeader: string | string[] | undefined,
): TripleCompressor | undefined {
  if (preferred.length === 0 || acceptHeader === undefined) return undefined;
  const allowed = new Map<string, boolean>();
  for (const entry of String(acceptHeader).toLowerCase().split(',')) {
    allowed.set(entry.split(';')[0].trim(), !/;\s*q=0(\.0*)?\s*$/.test(entry));
  }
  return preferred.find(({ name }) => allowed.get(name.toLowerCase()) ?? allowed.get('*'));
}

export async function compress(compressor: TripleCompressor, bytes: Uint8Array): Promise<Uint8Array> {
  try {
    return await compressor.compress(bytes);
  } catch (error) {
    throw asTripleError(error, TripleCode.INTERNAL, `Could not compress with ${compressor.name}`);
  }
}
