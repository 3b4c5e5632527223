import type { Observable } from 'rxjs';
import { quote } from '../../support/quote';
import { ConfigListener } from './config-listener';
import type { NacosConnection } from './nacos-connection';
import { serviceName } from './nacos-naming';
import type { ConfigEntry, ConfigKey } from './nacos-payload';
import type { NacosSession } from './nacos-session';

const NOT_FOUND = 300;
const BEING_WRITTEN = 400;
/** Nacos's general error. It also means that a conditional write has failed. */
const FAILED = 500;

/** Nacos's store of texts, within one namespace. */
export class NacosConfig {
  private readonly listeners = new WeakMap<NacosConnection, ConfigListener>();

  constructor(
    readonly session: NacosSession,
    private readonly namespace: string | undefined,
  ) {}

  /** Builds an entry's key, with the names spelt as Dubbo spells them. */
  key(dataId: string, group: string, namespace = this.namespace ?? ''): ConfigKey {
    const spell = (name: string): string => serviceName(name).replaceAll('/', '-');
    // Nacos 2 takes "public" for the empty name when it reads and writes, but not when it is asked to listen.
    return {
      dataId: spell(dataId),
      group: spell(group),
      tenant: /^public$/i.test(namespace) ? '' : namespace,
    };
  }

  put(key: ConfigKey, content: string, keptAs = JSON.stringify(key)): Promise<void> {
    return this.session.keep(keptAs, (connection) =>
      connection.request('ConfigPublishRequest', { ...key, content }),
    );
  }

  watch(key: ConfigKey): Observable<string | undefined> {
    return this.session.watch(JSON.stringify(key), (connection) => {
      const listener = this.listeners.get(connection) ?? new ConfigListener(connection);
      this.listeners.set(connection, listener);
      return listener.watch(key, () => readConfig(connection, key));
    });
  }
}

export async function readConfig(connection: NacosConnection, key: ConfigKey): Promise<ConfigEntry> {
  const reply = await connection.request<ConfigEntry>('ConfigQueryRequest', key, NOT_FOUND, BEING_WRITTEN);
  // Throw a plain error, so that the read is retried. For other requests this code is a final refusal.
  if (reply.errorCode === BEING_WRITTEN)
    throw new Error(`Nacos cannot read an entry: ${quote(reply.message ?? '')}`);
  return reply.errorCode ? {} : reply;
}

/** Writes only if the entry is still `earlier`. Returns the reason if it did not write. */
export async function replaceConfig(
  connection: NacosConnection,
  key: ConfigKey,
  earlier: ConfigEntry,
  content: string,
): Promise<string | undefined> {
  const reply = await connection.request(
    'ConfigPublishRequest',
    { ...key, content, casMd5: earlier.md5 ?? '0' },
    FAILED,
  );
  return reply.errorCode ? reply.message : undefined;
}
