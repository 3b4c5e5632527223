import type { Readable } from 'node:stream';
import { ByteCollector } from '../byte-collector';
import type { TripleCompressor } from '../compression/compressor';
import { decompress } from '../compression/decompression';
import { type ByteBudget, messageTooLarge } from '../limits';
import type { TripleError } from '../triple-error';

export interface BodyOptions {
  readonly maxBytes: number;
  readonly contentLength?: string;
  readonly compressor?: TripleCompressor;
  readonly budget?: ByteBudget;
  /** Whether the call still needs the body. If not, it is not decompressed. Default: always true. */
  readonly isWanted?: () => boolean;
}

/**
 * Reads a whole HTTP body of up to `maxBytes`. It calls `open` only if the declared length fits. If the
 * stream is closed early, neither callback runs.
 */
export function readBody(
  open: () => Readable,
  { maxBytes, contentLength, compressor, budget, isWanted = () => true }: BodyOptions,
  onBody: (body: Buffer) => void,
  onError: (error: TripleError) => void,
): void {
  const declared = Number(contentLength);
  if (declared > maxBytes) return onError(messageTooLarge(maxBytes, declared));
  const source = open();
  const collector = new ByteCollector(declared || maxBytes, budget);
  let whole: Buffer | undefined;
  let hasFailed = false;
  source.on('data', (chunk: Buffer) => {
    if (hasFailed) return;
    try {
      if (collector.length + chunk.length > (declared || maxBytes)) throw messageTooLarge(maxBytes);
      if (chunk.length === declared) whole = chunk;
      else collector.append(chunk);
    } catch (error) {
      hasFailed = true;
      collector.take();
      onError(error as TripleError);
    }
  });
  source.on('end', () => {
    if (hasFailed) return;
    const body = whole ?? collector.take();
    if (compressor) decompress(compressor, body, { maxBytes, budget, isWanted }).then(onBody, onError);
    else onBody(body);
  });
  if (budget) source.on('close', () => collector.take());
}
