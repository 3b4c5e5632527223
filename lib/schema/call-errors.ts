import type { TripleMetadata } from '../protocol/metadata';
import { type PackedDetail, typeNameOf } from '../protocol/grpc/rpc-status';
import { type WireStatus, withCustomCode } from '../protocol/status';
import { TripleCode } from '../protocol/triple-code';
import { markReceived, messageOf, TripleError, type TripleErrorDetail } from '../protocol/triple-error';
import type { DetailCodec, MessageCodec } from './service-schema';

export function packDetail(detail: TripleErrorDetail, codec: DetailCodec): PackedDetail {
  const type = typeNameOf(detail.type);
  return { type, value: Buffer.from(codec.encode({ type, value: detail.value })) };
}

export function receivedError(
  status: WireStatus,
  codec: DetailCodec,
  metadata?: TripleMetadata,
): TripleError {
  const details = status.details.map(({ type, value }) => codec.decode(type, value));
  const error = new TripleError(status.code, status.message, { details, metadata });
  return markReceived(withCustomCode(error, status.customCode));
}

/**
 * Turns a codec's error into INTERNAL. Codecs report INVALID_ARGUMENT, but an invalid reply is the server's
 * fault.
 */
export function invalidReply(error: unknown): TripleError {
  return new TripleError(TripleCode.INTERNAL, `Invalid reply: ${messageOf(error)}`, { cause: error });
}

export function decodeReply(codec: MessageCodec, bytes: Buffer): unknown {
  try {
    return codec.decode(bytes);
  } catch (error) {
    throw invalidReply(error);
  }
}
