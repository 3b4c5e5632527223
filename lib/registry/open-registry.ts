import type { TransportLogger } from '../protocol/logger';
import { percentDecode } from '../protocol/percent-encoding';
import type { Registry } from './registry';
import { ZooKeeperRegistry } from './zookeeper-registry';

const ZOOKEEPER_URL = /^zookeeper:\/\/(?:(.*)@)?([^/?@]+)\/?(?:\?(.*))?$/i;

/** Checks the URL now, and returns a function that connects. The URL may hold a password, so no error repeats it. */
export function registryOpener(url: string, logger: TransportLogger): () => Registry {
  const [, credentials, hosts, query] = ZOOKEEPER_URL.exec(String(url).trim()) ?? [];
  if (!hosts)
    throw new Error(
      'The option registry must be of the form zookeeper://host:port; no other registry is supported',
    );
  const parameters = new URLSearchParams(query);
  const options = {
    hosts: [hosts, ...parameters.getAll('backup')].join(','),
    credentials: credentials && percentDecode(credentials),
    sessionTimeout: Number(parameters.get('session')) || 30_000,
    connectTimeout: Number(parameters.get('timeout')) || 10_000,
  };
  return () => new ZooKeeperRegistry(options, parameters.get('group') || 'dubbo', logger);
}
