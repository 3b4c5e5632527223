import { combineLatest, map, type Observable } from 'rxjs';
import type { ParsedUrl } from '../../protocol/address';
import type { TransportLogger } from '../../support/logger';
import { isSameVariant, type ServiceIdentity } from '../../protocol/service-key';
import { addToMapping, splitNames } from '../name-mapping';
import type { Instance, Registry, RegistrySettings } from '../registry';
import { NacosConfig, readConfig, replaceConfig, writeConfig } from './nacos-config';
import { NacosNaming } from './nacos-naming';

/** Nacos refuses an instance whose metadata has more characters. */
const MAX_METADATA_LENGTH = 1024;

/** Dubbo's layout in Nacos. */
export class NacosRegistry implements Registry {
  private readonly naming: NacosNaming;
  private readonly config: NacosConfig;

  constructor(settings: RegistrySettings, logger: TransportLogger) {
    this.naming = new NacosNaming(settings, logger);
    this.config = new NacosConfig(settings, logger);
  }

  announceProviders(service: ServiceIdentity, urls: readonly ParsedUrl[]): Promise<void> {
    const instances = urls.map(({ scheme: protocol, host: ip, port, parameters }) => {
      const metadata: Record<string, string> = {
        ...Object.fromEntries(parameters),
        category: 'providers',
        protocol,
        path: service.name,
      };
      // Consumers do without the list of methods.
      if (Object.entries(metadata).flat().join('').length > MAX_METADATA_LENGTH) delete metadata.methods;
      return { ip, port, metadata };
    });
    return this.naming.register(providersName(service), instances);
  }

  watchProviders(service: ServiceIdentity): Observable<ParsedUrl[]> {
    return combineLatest(spellingsOf(service).map((name) => this.naming.watch(name))).pipe(
      map((lists) =>
        lists.flat().map(({ ip: host, port, metadata }) => {
          const parameters = new URLSearchParams(metadata ?? {});
          return { scheme: parameters.get('protocol') ?? '', host, port, parameters };
        }),
      ),
    );
  }

  announceInstance({ application, host: ip, port, metadata }: Instance): Promise<void> {
    return this.naming.register(application, [{ ip, port, metadata }]);
  }

  watchInstances(application: string): Observable<Instance[]> {
    return this.naming.watch(application).pipe(
      map((list) =>
        list.map(({ ip: host, port, metadata }) => ({
          application,
          host,
          port,
          metadata: { ...metadata },
        })),
      ),
    );
  }

  addMapping(service: string, application: string): Promise<void> {
    const key = this.config.key(service, 'mapping');
    return this.config.session.keep((connection) =>
      addToMapping(application, async () => {
        const entry = await readConfig(connection, key);
        return { text: entry.content, replace: (text) => replaceConfig(connection, key, entry, text) };
      }),
    );
  }

  watchMapping(service: string): Observable<string[]> {
    return this.config.watch(this.config.key(service, 'mapping')).pipe(map((text) => splitNames(text)));
  }

  putMetadata(application: string, revision: string, json: string): Promise<void> {
    const key = this.config.key(application, revision);
    return this.config.session.keep((connection) => writeConfig(connection, key, json));
  }

  async getMetadata(application: string, revision: string): Promise<string | undefined> {
    return (await readConfig(await this.config.session.ready(), this.config.key(application, revision)))
      .content;
  }

  async close(): Promise<void> {
    await Promise.all([this.naming.session.close(), this.config.session.close()]);
  }
}

function providersName({ name, version = '', group = '' }: ServiceIdentity): string {
  return `providers:${name}:${version}:${group}`;
}

/** Version 1.0.0 equals none, and some releases of Dubbo leave the empty parts out. */
function spellingsOf(service: ServiceIdentity): string[] {
  const versions = [service.version, '', '1.0.0'].filter((version) =>
    isSameVariant({ ...service, version }, service),
  );
  const names = versions.map((version) => providersName({ ...service, version }));
  return [...new Set([...names, ...names.map((name) => name.split(':').filter(Boolean).join(':'))])];
}
