import { connect, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls } from 'node:tls';
import { formatAddress } from '../../protocol/address';
import { startTimer } from '../../support/timers';
import { TripleCode } from '../../protocol/triple-code';
import { messageOf, TripleError } from '../../protocol/triple-error';
import type { ClientSettings } from '../client-options';
import type { EndpointAddress } from '../invocation';

/** Nothing for a cleartext address. */
export function tlsOptionsFor(
  { host, secure, servername = host }: EndpointAddress,
  { options }: ClientSettings,
): ConnectionOptions | undefined {
  if (!(secure ?? options.tls)) return undefined;
  return {
    servername: isIP(servername) ? undefined : servername,
    ...(typeof options.tls === 'object' ? options.tls : {}),
  };
}

export function dial(address: EndpointAddress, settings: ClientSettings, ALPNProtocols?: string[]): Socket {
  const { host, port } = address;
  const tls = tlsOptionsFor(address, settings);
  return (tls ? connectTls({ ALPNProtocols, ...tls, host, port }) : connect({ host, port })).setNoDelay(true);
}

/** Calls back, with the error to give, unless the timer is cleared within `connectTimeout`. */
export function startConnectTimer(
  { limits: { connectTimeout } }: ClientSettings,
  onTimeout: (error: Error) => void,
): NodeJS.Timeout | undefined {
  return startTimer(
    () => onTimeout(new Error(`no answer within connectTimeout (${connectTimeout} ms)`)),
    connectTimeout,
  );
}

export function connectionLost(
  address: EndpointAddress,
  wasReady: boolean,
  cause: unknown = 'closed by the peer',
): TripleError {
  return unavailable(wasReady ? 'Lost the connection to' : 'Cannot connect to', address, cause);
}

export function unavailable(what: string, address: EndpointAddress, cause: unknown): TripleError {
  // Trying both IP versions of a name fails with an AggregateError, which has no message of its own.
  const reason = (cause as AggregateError | undefined)?.errors?.map(messageOf).join('; ') ?? messageOf(cause);
  return new TripleError(TripleCode.UNAVAILABLE, `${what} ${formatAddress(address)}: ${reason}`, { cause });
}
