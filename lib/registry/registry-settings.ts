import { formatAddress, type TripleAddress } from '../protocol/address';
import { type Credentials, parseRegistryUrls, type RegistryUrl } from '../protocol/urls';
import type { TransportLogger } from '../support/logger';
import { quote } from '../support/quote';
import { warnOnce } from '../support/warn-once';

/** What a registry's URL says. Times are in ms. */
export interface RegistrySettings {
  readonly product: 'ZooKeeper' | 'Nacos';
  /** For messages. It holds no secret. */
  readonly description: string;
  readonly servers: readonly TripleAddress[];
  readonly credentials?: Credentials;
  /** ZooKeeper's chroot, or Nacos's context path. */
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
  /** While it lists a provider, the other registries' are not used. */
  readonly isPreferred: boolean;
  /** Whether an empty list of providers is ignored. */
  readonly keepsLastProviders: boolean;
  /** Whether Nacos gets consumers' URLs, and their definitions. */
  readonly listsConsumers: boolean;
  readonly describesConsumers: boolean;
}

const DEFAULT_PORTS = { zookeeper: 2181, nacos: 8848 };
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
  const unread = new Set(parameters.keys());
  for (const name of ['backup', 'username', 'password']) unread.delete(name);
  const text = (name: string): string | undefined => {
    unread.delete(name);
    return parameters.get(name)?.trim() || undefined;
  };
  const milliseconds = (name: string, fallback: number): number => {
    const value = text(name) ?? String(fallback);
    if (/^[1-9]\d{0,8}$/.test(value)) return Number(value);
    throw new Error(`The registry's parameter ${name} must be a number of ms`);
  };
  const flag = (name: string, fallback: boolean): boolean => {
    const value = text(name)?.toLowerCase() ?? String(fallback);
    if (value === 'true' || value === 'false') return value === 'true';
    throw new Error(`The registry's parameter ${name} must be true or false`);
  };
  const isNacos = scheme === 'nacos';
  const product = isNacos ? 'Nacos' : 'ZooKeeper';
  const path = JAVA_SERVICE_PATH.test(url.path ?? '') ? undefined : url.path;
  const settings: RegistrySettings = {
    product,
    description: `${product} at ${servers.map(formatAddress).join(',')}`,
    servers,
    credentials,
    path: (isNacos ? text('contextPath') : undefined) ?? path,
    group: text('group'),
    namespace: text('namespace'),
    rootPath: isNacos ? undefined : text('rootPath'),
    sessionTimeout: milliseconds('session', 30_000),
    connectTimeout: milliseconds('timeout', 10_000),
    isRequired: flag('check', true),
    registers: flag('register', true),
    subscribes: flag('subscribe', true),
    isPreferred: flag('preferred', false),
    keepsLastProviders: flag('enable-empty-protection', false),
    listsConsumers: isNacos && flag('register-consumer-url', false),
    describesConsumers: isNacos && flag('report-consumer-definition', false),
  };
  // A name of any other shape may be the rest of a password that holds an "&".
  const names = [...unread].map((name) =>
    /^[a-z][\w.-]*$/i.test(name) && parameters.get(name) ? quote(name) : '…',
  );
  if (names.length > 0)
    warnOnce(
      logger,
      `These parameters of ${settings.description} are not read, and have no effect: ${names.join(', ')}`,
    );
  return settings;
}
