import { parseUrl } from '../protocol/address';
import type { TransportLogger } from '../support/logger';
import { percentDecode } from '../protocol/grpc/percent-encoding';
import { NacosRegistry } from './nacos/nacos-registry';
import type { Registry, RegistrySettings } from './registry';
import { ZooKeeperRegistry } from './zookeeper/zookeeper-registry';

const KINDS = new Map([
  ['zookeeper', { registryClass: ZooKeeperRegistry, defaultPort: 2181 }],
  ['nacos', { registryClass: NacosRegistry, defaultPort: 8848 }],
]);
/** A password may hold an "@" as it is; a "?" before the host must be escaped. */
const REGISTRY_URL = /^([a-z]+):\/\/(?:([^:?]*):([^?]*)@)?([^/?@]+)\/?(?:\?(.*))?$/i;

/** Checks the URL now, and returns a function that connects. The URL may hold a password, so no error repeats it. */
export function registryOpener(url: string, logger: TransportLogger): () => Registry {
  const [, scheme = '', user, secret, hosts, query = ''] = REGISTRY_URL.exec(String(url).trim()) ?? [];
  const kind = KINDS.get(scheme.toLowerCase());
  if (!kind)
    throw new Error('The option registry must be of the form zookeeper://host:port or nacos://host:port');
  // In Dubbo's URLs a "+" is itself, not a space.
  const parameters = new URLSearchParams(query.replaceAll('+', '%2B'));
  const milliseconds = (name: string, fallback: number): number => {
    const text = parameters.get(name) ?? String(fallback);
    if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
    throw new Error(`The registry's parameter ${name} must be a number of ms`);
  };
  const username = user === undefined ? parameters.get('username') : percentDecode(user);
  const password = secret === undefined ? (parameters.get('password') ?? '') : percentDecode(secret);
  const settings: RegistrySettings = {
    servers: [hosts, ...parameters.getAll('backup')]
      .flatMap((list) => list.split(','))
      .map((server) => parseUrl(server, kind.defaultPort)),
    credentials: username ? { username, password } : undefined,
    group: parameters.get('group') || undefined,
    namespace: parameters.get('namespace') || undefined,
    sessionTimeout: milliseconds('session', 30_000),
    connectTimeout: milliseconds('timeout', 10_000),
  };
  return () => new kind.registryClass(settings, logger);
}
