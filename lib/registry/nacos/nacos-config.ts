import { filter, type Observable, startWith, switchMap } from 'rxjs';
import type { TransportLogger } from '../../support/logger';
import { quote } from '../../support/quote';
import type { RegistrySettings } from '../registry-settings';
import type { NacosConnection } from './nacos-connection';
import { serviceName } from './nacos-naming';
import { NacosSession } from './nacos-session';

export interface ConfigKey {
  readonly dataId: string;
  readonly group: string;
  readonly tenant: string;
}

export interface ConfigEntry {
  readonly content?: string;
  readonly md5?: string;
}

const NOT_FOUND = 300;
const BEING_WRITTEN = 400;
/** Among other things, a conditional write has lost. */
const FAILED = 500;

/** Nacos's store of texts, within one namespace. */
export class NacosConfig {
  readonly session: NacosSession;

  constructor(
    private readonly settings: RegistrySettings,
    logger: TransportLogger,
  ) {
    this.session = new NacosSession('config', settings, logger);
  }

  /** In Dubbo's spelling. */
  key(dataId: string, group: string, tenant = this.settings.namespace ?? ''): ConfigKey {
    const spell = (name: string): string => serviceName(name).replaceAll('/', '-');
    return { dataId: spell(dataId), group: spell(group), tenant };
  }

  put(key: ConfigKey, content: string, keptAs = JSON.stringify(key)): Promise<void> {
    return this.session.keep(keptAs, (connection) =>
      connection.request('ConfigPublishRequest', { ...key, content }),
    );
  }

  watch(key: ConfigKey): Observable<string | undefined> {
    return this.session.watch(JSON.stringify(key), (connection) =>
      connection.pushed<ConfigKey>('ConfigChangeNotifyRequest').pipe(
        filter(({ dataId, group }) => dataId === key.dataId && group === key.group),
        startWith(key),
        switchMap(async () => {
          // Listening first, so that no change falls between the two requests.
          await connection.request('ConfigBatchListenRequest', {
            listen: true,
            configListenContexts: [{ ...key, md5: '' }],
          });
          return (await readConfig(connection, key)).content;
        }),
      ),
    );
  }
}

export async function readConfig(connection: NacosConnection, key: ConfigKey): Promise<ConfigEntry> {
  const reply = await connection.request<ConfigEntry>('ConfigQueryRequest', key, NOT_FOUND, BEING_WRITTEN);
  // Elsewhere that code is a final refusal.
  if (reply.errorCode === BEING_WRITTEN)
    throw new Error(`Nacos cannot read an entry: ${quote(reply.message ?? '')}`);
  return reply.errorCode ? {} : reply;
}

/** Writes only if the entry is still `earlier`. Gives the reason if it did not write. */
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
