import { Reader, Writer } from 'protobufjs';

/** A `google.protobuf.Any`, with the type's name in place of its URL. */
export interface PackedDetail {
  readonly type: string;
  readonly value: Buffer;
}

const tag = (field: number, wireType: number): number => (field << 3) | wireType;
const [CODE, MESSAGE, DETAIL] = [tag(1, 0), tag(2, 2), tag(3, 2)];
const [TYPE_URL, VALUE] = [tag(1, 2), tag(2, 2)];

export function typeNameOf(typeUrl: string): string {
  return typeUrl.slice(typeUrl.lastIndexOf('/') + 1);
}

/** Encodes a `google.rpc.Status`. */
export function encodeRpcStatus(code: number, message: string, details: readonly PackedDetail[]): Buffer {
  const writer = Writer.create().uint32(CODE).int32(code).uint32(MESSAGE).string(message);
  for (const { type, value } of details) {
    writer.uint32(DETAIL).fork();
    writer.uint32(TYPE_URL).string(`type.googleapis.com/${type}`).uint32(VALUE).bytes(value).ldelim();
  }
  return Buffer.from(writer.finish());
}

/**
 * Returns the details of an encoded `google.rpc.Status`. Malformed bytes give an empty list instead of an
 * error, so that the caller still gets the code and the message.
 */
export function decodeRpcStatusDetails(bytes: Buffer): PackedDetail[] {
  try {
    return readFields(bytes, DETAIL).map((any) => ({
      type: typeNameOf(readFields(any, TYPE_URL).at(-1)?.toString() ?? ''),
      value: readFields(any, VALUE).at(-1) ?? Buffer.alloc(0),
    }));
  } catch {
    return [];
  }
}

function readFields(message: Buffer, wantedTag: number): Buffer[] {
  const reader = Reader.create(message);
  const values: Buffer[] = [];
  while (reader.pos < reader.len) {
    const found = reader.uint32();
    if (found === wantedTag) values.push(Buffer.from(reader.bytes()));
    else reader.skipType(found & 7);
  }
  return values;
}
