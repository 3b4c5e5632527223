import { noop } from 'rxjs';
import { asBuffer } from '../../support/bytes';
import type { TripleCompressor } from './compressor';
import { QUICK_BYTES } from './compressors';
import { type ByteBudget, messageTooLarge } from '../limits';
import { TripleCode } from '../triple-code';
import { asTripleError, TripleError } from '../triple-error';

export interface DecompressOptions {
  readonly maxBytes: number;
  /** The budget that large messages count against while they wait to be decompressed. */
  readonly budget?: ByteBudget;
  /** Whether the call still needs the message. It is checked just before the work starts. */
  readonly isWanted: () => boolean;
}

/** The number of large messages that are decompressed at once. Node has this many threads for the work. */
const AT_ONCE = 4;

const lanes: Promise<unknown>[] = Array(AT_ONCE).fill(Promise.resolve());
let turn = 0;

/**
 * Runs at most `AT_ONCE` tasks at a time. Otherwise many small compressed messages could all expand to the
 * size limit together, and exhaust the memory.
 */
function inTurn<Result>(task: () => Promise<Result>): Promise<Result> {
  turn = (turn + 1) % AT_ONCE;
  const result = lanes[turn].then(task);
  lanes[turn] = result.then(noop, noop);
  return result;
}

export async function decompress(
  compressor: TripleCompressor,
  bytes: Buffer,
  { maxBytes, budget, isWanted }: DecompressOptions,
): Promise<Buffer> {
  const upTo = async (limit: number): Promise<Uint8Array | undefined> => {
    if (!isWanted()) throw new TripleError(TripleCode.CANCELLED, 'The call has ended');
    try {
      return bytes.length === 0 ? bytes : await compressor.decompress(bytes, limit);
    } catch (error) {
      // Compare the name, because under Jest, `instanceof` fails for Node's own errors.
      if ((error as Error | undefined)?.name === 'RangeError') return undefined;
      throw asTripleError(error, TripleCode.INVALID_ARGUMENT, `The message is not valid ${compressor.name}`);
    }
  };
  // Try a small limit first. Most messages fit it, and must not wait behind large ones.
  let output = bytes.length <= QUICK_BYTES ? await upTo(Math.min(maxBytes, QUICK_BYTES)) : undefined;
  if (!output) {
    budget?.claim(bytes.length);
    output = await inTurn(() => upTo(maxBytes)).finally(() => budget?.release(bytes.length));
  }
  if (!output || output.length > maxBytes) throw messageTooLarge(maxBytes);
  return asBuffer(output);
}
