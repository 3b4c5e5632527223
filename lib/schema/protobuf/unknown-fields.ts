import { type Field, type Type, Writer } from 'protobufjs';
import { WireReader } from './wire-reader';

/** For each run of bytes: a tag to put before it, or 0; then its start and end. */
export type UnknownRuns = number[];

/**
 * Where a decoded message hides the fields that its schema lacks, as Latin-1 text, which holds on to no buffer.
 * The key names the type, so that they never become fields of another; and it is shared by copies of this package.
 */
export const unknownKeyOf = (type: Type): symbol => Symbol.for(`nestjs-triple.unknown${type.fullName}`);

/** Notes the bytes from `start` to the reader's position. A value out of a packed list needs a `tag`. */
export function noteUnknown(
  { pos }: WireReader,
  start: number,
  runs: UnknownRuns = [],
  tag = 0,
): UnknownRuns {
  if (tag === 0 && runs.length > 0 && runs[runs.length - 1] === start) runs[runs.length - 1] = pos;
  else runs.push(tag, start, pos);
  return runs;
}

export function hideUnknown(message: object, key: symbol, { buf }: WireReader, runs: UnknownRuns): void {
  let value = '';
  for (let index = 0; index < runs.length; index += 3) {
    if (runs[index] !== 0) value += String.fromCharCode(...Writer.create().uint32(runs[index]).finish());
    value += buf.toString('latin1', runs[index + 1], runs[index + 2]);
  }
  Object.defineProperty(message, key, { value });
}

/** Writes them back after the known fields that begin at `start`, leaving out any that would replace one of those. */
export function writeUnknown(writer: Writer, start: number, hidden: string, type: Type): void {
  const reader = new WireReader(Buffer.from(hidden, 'latin1'));
  const end = writer.pos;
  let written: Set<unknown> | undefined;
  let kept = 0;
  for (const [field, from, to] of singularFields(reader, type)) {
    written ??= new Set(
      Array.from(singularFields(new WireReader(writer.buf.subarray(start, end) as Buffer), type), ([each]) =>
        slotOf(each),
      ),
    );
    if (!written.has(slotOf(field))) continue;
    writer.raw(reader.buf.subarray(kept, from));
    kept = to;
  }
  writer.raw(reader.buf.subarray(kept));
}

const slotOf = (field: Field): unknown => field.partOf ?? field;

/** The type may know them after all: as a closed enum's, or because it comes from a newer schema than the one that read them. */
function* singularFields(reader: WireReader, type: Type): Generator<[Field, number, number]> {
  while (reader.pos < reader.len) {
    const from = reader.pos;
    const tag = reader.tag();
    reader.skipField(tag);
    const field: Field | undefined = type.fieldsById[tag >>> 3];
    if (field && !field.repeated && !field.map) yield [field, from, reader.pos];
  }
}
