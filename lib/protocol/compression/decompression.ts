import { noop } from 'rxjs';
import { asBuffer } from '../../support/bytes';
import type { TripleCompressor } from './compressor';
import { QUICK_BYTES } from './compressors';
import { type ByteBudget, messageTooLarge } from '../limits';
import { TripleCode } from '../triple-code';
import { asTripleError, TripleError } from '../triple-error';

export interface DecompressOptions {
  readonly maxBytes: number;
  /** Counts the large messages that wait for their turn. */
  readonly budget?: ByteBudget;
  /** Asked when the turn has come. */
  readonly isWanted: () => boolean;
}

/** As many as Node has threads for this work. */
const AT_ONCE = 4;

const lanes: Promise<unknown>[] = Array(AT_ONCE).fill(Promise.resolve());
let turn = 0;

/** Runs a few tasks at a time. Left to run side by side, a thousand bombs would each fill their limit at once. */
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
      // By name: under Jest, Node's own errors come from another realm.
      if ((error as Error | undefined)?.name === 'RangeError') return undefined;
      throw asTripleError(error, TripleCode.INVALID_ARGUMENT, `The message is not valid ${compressor.name}`);
    }
  };
  // Most messages are small, and must not wait for a turn.
  let output = bytes.length <= QUICK_BYTES ? await upTo(Math.min(maxBytes, QUICK_BYTES)) : undefined;
  if (!output) {
    budget?.claim(bytes.length);
    output = await inTurn(() => upTo(maxBytes)).finally(() => budget?.release(bytes.length));
  }
  if (!output || output.length > maxBytes) throw messageTooLarge(maxBytes);
  return asBuffer(output);
}
