import { formatAddress } from '../../protocol/address';
import { EventChannel } from '../../support/events';
import type { TransportLogger } from '../../support/logger';
import type { Announcement } from './announcement';

interface Registered {
  readonly registry: string;
  readonly application: string;
  readonly addresses: readonly { url: string; hostSource: string; portSource: string }[];
}

const registered = new EventChannel<Registered>('registered', ({ registry, application, addresses }) => {
  const described = addresses.map(({ url, hostSource, portSource }) =>
    hostSource === portSource
      ? `${url} (${hostSource})`
      : `${url} (host from ${hostSource}, port from ${portSource})`,
  );
  return { level: 'log', text: `Registered ${application} in ${registry} as ${described.join(' and ')}` };
});

/** Call this each time a registry lists the server: at its start, after `online()`, and in a new session. */
export function publishRegistration(
  announcement: Announcement,
  application: string,
  registry: string,
  logger: TransportLogger,
): void {
  const addresses = [...announcement.addresses].map(([protocol, { address, hostSource, portSource }]) => ({
    url: `${protocol}://${formatAddress(address)}`,
    hostSource,
    portSource,
  }));
  registered.publish({ registry, application, addresses }, logger);
}
