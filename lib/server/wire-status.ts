import { customCodeOf, hasWholeText, type WireStatus } from '../protocol/status';
import { messageOf, type TripleError, wasReceived } from '../protocol/triple-error';
import { packDetail } from '../schema/call-errors';
import { standardDetails } from '../schema/protobuf/details';
import type { DetailCodec } from '../schema/service-schema';

/** Converts an error to the status on the wire. An error from a downstream call passes on only its code and message. */
export function toWireStatus(
  error: TripleError,
  codec: DetailCodec | undefined,
  log: (fault: string) => void,
): WireStatus {
  const { code, message } = error;
  if (wasReceived(error)) return { code, message, details: [] };
  const details = error.details.flatMap((detail) => {
    try {
      return packDetail(detail, codec ?? standardDetails);
    } catch (cause) {
      log(`an error detail was left out: ${messageOf(cause)}`);
      return [];
    }
  });
  return { code, message, details, customCode: customCodeOf(error), isWhole: hasWholeText(error) };
}
