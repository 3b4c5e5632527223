import type { Field, OneOf, Type } from 'protobufjs';
import { KIB } from '../../protocol/limits';
import { MAX_UNITS, textOfBytes } from '../short-text';
import { WireReader } from './reading/wire-reader';
import { WireWriter } from './writing/wire-writer';

/**
 * The key under which a decoded message keeps its unknown fields. They are Latin-1 text, so no buffer stays alive. The
 * key includes the type's name, so they are never written into another type. All copies of this package share it.
 */
export const unknownKeyOf = (type: Type): symbol => Symbol.for(`nestjs-triple.unknown${type.fullName}`);

/**
 * Adds the bytes from `start` to the reader's position to the unknown fields. An item of a packed list needs a `tag`.
 */
export function noteUnknown(
  { buf, pos }: WireReader,
  start: number,
  unknown = takeWriter(),
  tag = 0,
): WireWriter {
  if (tag !== 0) unknown.count(tag);
  unknown.copy(buf, start, pos);
  return unknown;
}

export function hideUnknown(message: object, key: symbol, unknown: WireWriter): void {
  const { buf, pos } = unknown;
  const value = pos <= MAX_UNITS ? textOfBytes(buf, 0, pos) : buf.toString('latin1', 0, pos);
  Object.defineProperty(message, key, { value });
  if (buf.length <= KIB) spare = unknown;
}

/** A writer to reuse, since every item of a long list may have unknown fields. */
let spare: WireWriter | undefined;

function takeWriter(): WireWriter {
  const writer = spare ?? new WireWriter();
  spare = undefined;
  writer.pos = 0;
  return writer;
}

/** Writes unknown fields after the known ones, which begin at `start`. It skips any that would replace a known one. */
export function writeUnknown(writer: WireWriter, start: number, hidden: string, type: Type): void {
  const bytes = Buffer.from(hidden, 'latin1');
  const known = writer.buf.subarray(start, writer.pos);
  let taken: Set<unknown> | undefined;
  let next = 0;
  for (const [slot, from, to] of slotsIn(bytes, type)) {
    taken ??= new Set(Array.from(slotsIn(known, type), ([each]) => each));
    if (!taken.has(slot)) continue;
    writer.copy(bytes, next, from);
    next = to;
  }
  writer.copy(bytes, next, bytes.length);
}

/**
 * Yields each singular field or oneof that the bytes set, with its start and end. Unknown fields can set one too: with
 * a number that a closed enum lacks, or when an older schema read them.
 */
function* slotsIn(bytes: Buffer, type: Type): Generator<[Field | OneOf, number, number]> {
  for (const reader = new WireReader(bytes); reader.pos < reader.len;) {
    const from = reader.pos;
    const tag = reader.tag();
    reader.skipField(tag);
    const field: Field | undefined = type.fieldsById[tag >>> 3];
    if (field && !field.repeated && !field.map) yield [field.partOf ?? field, from, reader.pos];
  }
}
