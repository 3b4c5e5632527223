import { formatAddress, type TripleAddress } from '../../protocol/address';
import { TripleCode } from '../../protocol/triple-code';
import { messageOf, TripleError } from '../../protocol/triple-error';

export function connectionLost(
  address: TripleAddress,
  wasReady: boolean,
  cause: unknown = 'closed by the peer',
): TripleError {
  return unavailable(wasReady ? 'Lost the connection to' : 'Cannot connect to', address, cause);
}

export function unavailable(what: string, address: TripleAddress, cause: unknown): TripleError {
  // Trying both IP versions of a name fails with an AggregateError, which has no message of its own.
  const reason = (cause as AggregateError | undefined)?.errors?.map(messageOf).join('; ') ?? messageOf(cause);
  return new TripleError(TripleCode.UNAVAILABLE, `${what} ${formatAddress(address)}: ${reason}`, { cause });
}

export function queueFull(maxQueuedCalls: number): TripleError {
  return new TripleError(
    TripleCode.RESOURCE_EXHAUSTED,
    `More than maxQueuedCalls (${maxQueuedCalls}) are waiting`,
  );
}
