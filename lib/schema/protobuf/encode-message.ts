import { markAsUntransferable } from 'node:worker_threads';
import { type Type, Writer } from 'protobufjs';
import { noteRoomForPrefix, PREFIX_BYTES } from '../../protocol/grpc/framing';
import { KIB } from '../../protocol/limits';

const SLAB_BYTES = 8 * KIB;
/** A slab with less left is given up, rather than made to grow. */
const MIN_ROOM = 256;

// Left to itself, protobufjs allocates twice and copies once for every message.
const writer = Writer.create();
let slab = beginSlab();

function beginSlab(): ArrayBuffer {
  const buf = Buffer.allocUnsafeSlow(SLAB_BYTES);
  // A compressor that hands a message to a worker must not take its neighbours along.
  markAsUntransferable(buf.buffer);
  Object.assign(writer, { buf, pos: 0, view: null, states: null });
  return buf.buffer;
}

/** Encodes onto the end of a shared slab. What has been handed out is never written over. */
export function encodeMessage(type: Type, wire: object): Uint8Array {
  if (writer.pos > SLAB_BYTES - MIN_ROOM) slab = beginSlab();
  const start = (writer.pos += PREFIX_BYTES);
  try {
    type.encode(wire, writer);
  } catch (error) {
    slab = beginSlab();
    throw error;
  }
  const { buf, pos } = writer;
  if (buf.length === SLAB_BYTES) return new Uint8Array(slab, start, pos - start);
  // The message has outgrown the slab, and protobufjs has moved it to a buffer of its own.
  slab = beginSlab();
  return noteRoomForPrefix(buf.subarray(start, pos));
}
