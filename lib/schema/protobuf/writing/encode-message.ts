import { markAsUntransferable } from 'node:worker_threads';
import { noteRoomForPrefix, PREFIX_BYTES } from '../../../protocol/grpc/framing';
import { KIB } from '../../../protocol/limits';
import { WireWriter } from './wire-writer';

/** Checks a value, and writes it as the fields of one message type. */
export type Encode = (writer: WireWriter, value: unknown, depth: number) => void;

const SLAB_BYTES = 16 * KIB;
/** When a slab has less room than this, the next message starts a new slab. */
const MIN_ROOM = 2 * KIB;

/** A buffer that many messages share. Without it, protobufjs allocates twice and copies once for every message. */
class Slab {
  readonly writer = new WireWriter();
  readonly memory: ArrayBuffer;

  constructor() {
    const buf = (this.writer.buf = Buffer.allocUnsafeSlow(SLAB_BYTES));
    this.memory = buf.buffer;
    // A compressor may transfer a message's memory to a worker, which would destroy the other messages in the slab.
    markAsUntransferable(this.memory);
  }
}

/** Unset while a message is written, because a getter in the value may encode another message. */
let idle: Slab | undefined;

/** Encodes at the end of a shared slab. Bytes that were returned earlier are never overwritten. */
export function encodeMessage(encoder: { run: Encode }, value: unknown, depth: number): Uint8Array {
  const slab = idle ?? new Slab();
  idle = undefined;
  const { writer } = slab;
  const start = (writer.pos += PREFIX_BYTES);
  encoder.run(writer, value, depth);
  const { buf, pos } = writer;
  // A message that outgrows the slab is moved to a buffer of its own.
  if (buf.length !== SLAB_BYTES) return noteRoomForPrefix(buf.subarray(start, pos));
  if (pos <= SLAB_BYTES - MIN_ROOM) idle = slab;
  return new Uint8Array(slab.memory, start, pos - start);
}
