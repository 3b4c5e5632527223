import { map, type Observable } from 'rxjs';
import { formatAddress, type ParsedUrl, parseUrl } from '../../protocol/address';
import type { TransportLogger } from '../../support/logger';
import { percentDecode } from '../../protocol/grpc/percent-encoding';
import type { ServiceIdentity } from '../../protocol/service-key';
import { addToMapping, splitNames } from '../name-mapping';
import type { Instance, Registry, RegistrySettings } from '../registry';
import { ask, type ZooKeeperClient } from './zookeeper-client';
import { ZooKeeperSession } from './zookeeper-session';

/** Keeps a name to one path segment. Dubbo's own names come out as they are. */
const segment = (name: string): string =>
  name.replace(/[/%\p{Cc}]|^\.+$/gu, (text) =>
    [...Buffer.from(text)].map((byte) => `%${byte.toString(16).padStart(2, '0')}`).join(''),
  );

/** Dubbo's layout in ZooKeeper. */
export class ZooKeeperRegistry implements Registry {
  private readonly session: ZooKeeperSession;
  private readonly root: string;

  constructor(settings: RegistrySettings, logger: TransportLogger) {
    const { group = 'dubbo' } = settings;
    this.root = `/${group.split('/').filter(Boolean).map(segment).join('/')}`;
    this.session = new ZooKeeperSession(settings, logger);
  }

  async announceProviders({ name }: ServiceIdentity, urls: readonly ParsedUrl[]): Promise<void> {
    for (const url of urls) {
      const query = [...url.parameters].map((entry) => entry.join('=')).join('&');
      const text = `${url.scheme}://${formatAddress(url)}/${name}?${query}`;
      await this.session.keepEphemeral(`${this.providersPath(name)}/${encodeURIComponent(text)}`);
    }
  }

  watchProviders({ name }: ServiceIdentity): Observable<ParsedUrl[]> {
    const path = this.providersPath(name);
    return this.session
      .watchNode(path, (client, watcher) => childrenOf(client, path, watcher))
      .pipe(map((nodes = []) => nodes.flatMap(parseProvider)));
  }

  announceInstance({ application: name, host, port, metadata }: Instance): Promise<void> {
    const id = `${host}:${port}`;
    const payload = { '@class': 'org.apache.dubbo.registry.zookeeper.ZookeeperInstance', id, name, metadata };
    const entry = {
      name,
      id,
      address: host,
      port,
      sslPort: null,
      payload,
      registrationTimeUTC: Date.now(),
      serviceType: 'DYNAMIC',
      uriSpec: null,
    };
    return this.session.keepEphemeral(`/services/${segment(name)}/${segment(id)}`, JSON.stringify(entry));
  }

  watchInstances(application: string): Observable<Instance[]> {
    const path = `/services/${segment(application)}`;
    const read = async (client: ZooKeeperClient, watcher: () => void): Promise<Instance[] | undefined> => {
      const names = await childrenOf(client, path, watcher);
      const entries = names?.map(async (name) =>
        parseInstance(application, await textOf(client, `${path}/${name}`, watcher)),
      );
      return entries && (await Promise.all(entries)).flat();
    };
    return this.session.watchNode(path, read).pipe(map((instances = []) => instances));
  }

  addMapping(service: string, application: string): Promise<void> {
    const path = this.mappingPath(service);
    return this.session.keep(async (client) => {
      await this.session.create(client, path);
      await addToMapping(application, async () => {
        const { value, version } = (await ask<Buffer | undefined>((done) =>
          client.getData(path, undefined, done),
        ))!;
        return {
          text: value?.toString(),
          replace: async (text) =>
            (await ask((done) => client.setData(path, Buffer.from(text), version, done), 'BAD_VERSION'))
              ? undefined
              : 'changed by another',
        };
      });
    });
  }

  watchMapping(service: string): Observable<string[]> {
    const path = this.mappingPath(service);
    return this.session
      .watchNode(path, (client, watcher) => textOf(client, path, watcher))
      .pipe(map(splitNames));
  }

  putMetadata(application: string, revision: string, json: string): Promise<void> {
    const path = this.metadataPath(application, revision);
    return this.session.keep((client) => this.session.create(client, path, json));
  }

  async getMetadata(application: string, revision: string): Promise<string | undefined> {
    return textOf(await this.session.ready(), this.metadataPath(application, revision));
  }

  close(): Promise<void> {
    return this.session.close();
  }

  private providersPath(service: string): string {
    return `${this.root}/${encodeURIComponent(service)}/providers`;
  }

  private mappingPath(service: string): string {
    return `${this.root}/mapping/${segment(service)}`;
  }

  private metadataPath(application: string, revision: string): string {
    return `${this.root}/metadata/${segment(application)}/${segment(revision)}`;
  }
}

async function childrenOf(
  client: ZooKeeperClient,
  path: string,
  watcher: () => void,
): Promise<string[] | undefined> {
  return (await ask<string[]>((done) => client.getChildren(path, watcher, done), 'NO_NODE'))?.value;
}

async function textOf(
  client: ZooKeeperClient,
  path: string,
  watcher?: () => void,
): Promise<string | undefined> {
  const found = await ask<Buffer | undefined>((done) => client.getData(path, watcher, done), 'NO_NODE');
  return found && (found.value?.toString() ?? '');
}

function parseProvider(node: string): ParsedUrl[] {
  try {
    return [parseUrl(percentDecode(node.replaceAll('+', ' ')).replaceAll('+', '%2B'))];
  } catch {
    // A provider of another protocol, such as rest://.
    return [];
  }
}

/** Spring Cloud lists its instances under the same path, so an entry that is not Dubbo's is no error. */
function parseInstance(application: string, text = ''): Instance[] {
  try {
    const { address: host, port, payload } = JSON.parse(text);
    return typeof host === 'string' && Number.isInteger(port)
      ? [{ application, host, port, metadata: { ...payload.metadata } }]
      : [];
  } catch {
    return [];
  }
}
