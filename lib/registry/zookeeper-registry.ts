import { map, type Observable } from 'rxjs';
import type { TransportLogger } from '../protocol/logger';
import { percentDecode } from '../protocol/percent-encoding';
import type { Instance, Registry } from './registry';
import { ask, type SessionOptions, type ZooKeeperClient, ZooKeeperSession } from './zookeeper-session';

const PERSISTENT = 0;
const MAX_MAPPING_ATTEMPTS = 50;

/** Keeps a name to one path segment. Dubbo's own names come out as they are. */
const segment = (name: string): string =>
  name.replace(/[/%\p{Cc}]|^\.+$/gu, (text) =>
    [...Buffer.from(text)].map((byte) => `%${byte.toString(16).padStart(2, '0')}`).join(''),
  );

/** Dubbo's layout in ZooKeeper. */
export class ZooKeeperRegistry implements Registry {
  private readonly session: ZooKeeperSession;
  private readonly root: string;

  constructor(options: SessionOptions, group: string, logger: TransportLogger) {
    this.root = `/${group.split('/').filter(Boolean).map(segment).join('/')}`;
    this.session = new ZooKeeperSession(options, logger);
  }

  announceProvider(service: string, url: string): Promise<void> {
    return this.session.keepEphemeral(
      `${this.providersPath(service)}/${encodeURIComponent(url)}`,
      Buffer.alloc(0),
    );
  }

  watchProviders(service: string): Observable<string[]> {
    const path = this.providersPath(service);
    return this.session
      .watch(path, (client, watcher) => childrenOf(client, path, watcher))
      .pipe(map((names = []) => names.map((name) => percentDecode(name.replaceAll('+', ' ')))));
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
    return this.session.keepEphemeral(
      `/services/${segment(name)}/${segment(id)}`,
      Buffer.from(JSON.stringify(entry)),
    );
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
    return this.session.watch(path, read).pipe(map((instances = []) => instances));
  }

  addMapping(service: string, application: string): Promise<void> {
    const path = this.mappingPath(service);
    return this.session.keep(async (client) => {
      await ask((done) => client.mkdirp(path, done));
      for (let attempt = 0; attempt < MAX_MAPPING_ATTEMPTS; attempt++) {
        const { value, version } = (await ask<Buffer | undefined>((done) =>
          client.getData(path, undefined, done),
        ))!;
        const names = splitNames(value?.toString());
        if (names.includes(application)) return;
        if (
          await ask(
            (done) => client.setData(path, Buffer.from([...names, application].join(',')), version, done),
            'BAD_VERSION',
          )
        )
          return;
      }
      throw new Error(`Too many others are changing ${path}`);
    });
  }

  watchMapping(service: string): Observable<string[]> {
    const path = this.mappingPath(service);
    return this.session.watch(path, (client, watcher) => textOf(client, path, watcher)).pipe(map(splitNames));
  }

  putMetadata(application: string, revision: string, json: string): Promise<void> {
    const path = this.metadataPath(application, revision);
    return this.session.keep(async (client) => {
      await ask((done) => client.mkdirp(path.slice(0, path.lastIndexOf('/')), done));
      await ask((done) => client.create(path, Buffer.from(json), PERSISTENT, done), 'NODE_EXISTS');
    });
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

function splitNames(text = ''): string[] {
  return text
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);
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
