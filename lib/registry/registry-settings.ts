import { formatAddress, type TripleAddress } from '../protocol/address';
import { type Credentials, parseRegistryUrls, type RegistryUrl } from '../protocol/urls';
import type { TransportLogger } from '../support/logger';
import { warnOnce } from '../support/warn-once';
import { NACOS_PORT, type NacosSettings, readJavaTls, readNacosSettings } from './nacos/nacos-settings';
import { ParameterReader } from './parameter-reader';
import { readTls, type RegistryTls } from './registry-tls';

/** What a registry's URL says. Times are in ms. */
export interface RegistrySettings {
  readonly product: 'ZooKeeper' | 'Nacos';
  /** Names the registry in messages. It holds no secret. */
  readonly description: string;
  /** The scheme and the hosts, for events and snapshots. */
  readonly url: string;
  readonly servers: readonly TripleAddress[];
  readonly credentials?: Credentials;
  readonly tls?: RegistryTls;
  /** ZooKeeper's chroot. */
  readonly path?: string;
  readonly group?: string;
  readonly namespace?: string;
  readonly rootPath?: string;
  /** How long the registry may stay silent before a new session is opened. */
  readonly sessionTimeout: number;
  readonly connectTimeout: number;
  /** Whether a server that cannot register fails to start. */
  readonly isRequired: boolean;
  readonly registers: boolean;
  readonly subscribes: boolean;
  /** While a preferred registry lists a provider, the other registries' providers are not used. */
  readonly isPreferred: boolean;
  /** Whether an empty list of providers is ignored. */
  readonly keepsLastProviders: boolean;
  readonly nacos?: NacosSettings;
}

const DEFAULT_PORTS = { zookeeper: 2181, nacos: NACOS_PORT };
/** The path of a registry's URL as Java logs it. */
const JAVA_SERVICE_PATH = /^(org\.apache|com\.alibaba)\.dubbo\./;

/** Reads one URL or several. A parameter that has no effect gets a warning. */
export function readRegistries(
  urls: string | readonly string[],
  logger: TransportLogger,
): RegistrySettings[] {
  return parseRegistryUrls(urls, DEFAULT_PORTS).map((url) => settingsOf(url, logger));
}

function settingsOf(url: RegistryUrl, logger: TransportLogger): RegistrySettings {
  const { scheme, servers, credentials, parameters } = url;
  const read = new ParameterReader(parameters, ['backup', 'username', 'password']);
  const isNacos = scheme === 'nacos';
  const product = isNacos ? 'Nacos' : 'ZooKeeper';
  const path = JAVA_SERVICE_PATH.test(url.path ?? '') ? undefined : url.path;
  const hosts = servers.map(formatAddress).join(',');
  const tls = readTls(read) ?? (isNacos ? readJavaTls(read) : undefined);
  const settings: RegistrySettings = {
    product,
    description: `${product} at ${hosts}`,
    url: `${scheme}://${hosts}`,
    servers,
    credentials,
    tls,
    group: read.text('group'),
    namespace: read.text('namespace'),
    sessionTimeout: read.milliseconds('session', 30_000),
    connectTimeout: read.milliseconds('timeout', 10_000),
    isRequired: read.flag('check', true),
    registers: read.flag('register', true),
    subscribes: read.flag('subscribe', true),
    isPreferred: read.flag('preferred', false),
    keepsLastProviders: read.flag('enable-empty-protection', false),
    ...(isNacos ? { nacos: readNacosSettings(read, path, tls) } : { path, rootPath: read.text('rootPath') }),
  };
  const names = read.unreadNames();
  if (names.length > 0)
    warnOnce(
      logger,
      `These parameters of ${settings.description} are not read, and have no effect: ${names.join(', ')}`,
    );
  return settings;
}
