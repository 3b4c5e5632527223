import { catchError, combineLatest, map, type Observable, of } from 'rxjs';
import type { ParsedUrl } from '../../protocol/address';
import { percentDecode } from '../../protocol/grpc/percent-encoding';
import type { ServiceIdentity } from '../../protocol/service-key';
import { messageOf } from '../../protocol/triple-error';
import type { TransportLogger } from '../../support/logger';
import { splitNames } from '../../support/split-names';
import { warnOnce } from '../../support/warn-once';
import { addToMapping } from '../name-mapping';
import { type Instance, type Registry, RegistryRefusal, type Side } from '../registry';
import type { RegistrySettings } from '../registry-settings';
import { RegistryStatus } from '../registry-status';
import { EphemeralNodes } from './ephemeral-nodes';
import { readChildren, readNode, writeNode } from './zookeeper-client';
import * as entries from './zookeeper-entries';
import { segment, ZooKeeperPaths } from './zookeeper-paths';
import { ZooKeeperSession } from './zookeeper-session';

/** ZooKeeper answers a request of 1 MiB by dropping the connection, and with it every watch. */
const MAX_NODE_BYTES = 1_000_000;
const DUBBO_FOLDERS = ['config', 'mapping', 'metadata'];

/** Dubbo's layout in ZooKeeper. */
export class ZooKeeperRegistry implements Registry {
  readonly renewals: Observable<void>;
  readonly status: RegistryStatus;
  readonly listed: Observable<boolean>;
  private readonly session: ZooKeeperSession;
  private readonly ephemerals: EphemeralNodes;
  private readonly paths: ZooKeeperPaths;

  constructor(
    readonly settings: RegistrySettings,
    private readonly logger: TransportLogger,
  ) {
    this.paths = new ZooKeeperPaths(settings);
    this.status = new RegistryStatus(settings, logger);
    this.session = new ZooKeeperSession(settings, this.status, logger);
    this.ephemerals = new EphemeralNodes(this.session);
    this.renewals = this.session.renewals;
    this.listed = this.session.listed;
  }

  connect(): Promise<void> {
    return this.session.run(async () => undefined);
  }

  setUrls(side: Side, { name, group, version }: ServiceIdentity, urls: readonly ParsedUrl[]): Promise<void> {
    const parent = this.paths.category(name, `${side}s`);
    return this.ephemerals.set(
      JSON.stringify([parent, group, version]),
      new Map(urls.map((url) => [`${parent}/${entries.encodeUrl(url)}`, ''])),
    );
  }

  watchProviders({ name }: ServiceIdentity): Observable<ParsedUrl[]> {
    return this.session
      .watchChildren(this.paths.category(name, 'providers'))
      .pipe(map((nodes = []) => nodes.flatMap(entries.parseProvider)));
  }

  async setInstance(application: string, instance: Instance | undefined): Promise<void> {
    const { instancesRoot, formerInstancesRoot } = this.paths;
    const set = (root: string, listed: Instance | undefined): Promise<void> => {
      const parent = `${root}/${segment(application)}`;
      const nodes = new Map<string, string>();
      if (listed)
        nodes.set(`${parent}/${segment(`${listed.host}:${listed.port}`)}`, entries.instanceText(listed));
      return this.ephemerals.set(parent, nodes);
    };
    const setCopy = async (root: string): Promise<void> => {
      try {
        await set(root, instance && entries.copyForFirstRelease(instance, instancesRoot));
      } catch (error) {
        if (!(error instanceof RegistryRefusal)) throw error;
        const loss =
          'Consumers on the first release of nestjs-triple will find this server only at interface level';
        warnOnce(this.logger, `${loss}: ${messageOf(error)}`);
      }
    };
    const copy = formerInstancesRoot && setCopy(formerInstancesRoot);
    await Promise.all([set(instancesRoot, instance), copy]);
  }

  watchInstances(application: string): Observable<Instance[]> {
    const { instancesRoot, formerInstancesRoot } = this.paths;
    const under = (root: string): Observable<Instance[]> =>
      this.session
        .watchEntries(`${root}/${segment(application)}`, (text) => entries.parseInstance(application, text))
        .pipe(map((instances = []) => instances));
    if (!formerInstancesRoot) return under(instancesRoot);
    // Ignore errors. If our credentials cannot read that path, it holds nothing of our group.
    const former = under(formerInstancesRoot).pipe(catchError(() => of([])));
    return combineLatest([under(instancesRoot), former]).pipe(
      map(([ours, others]) => [...ours, ...others.filter(entries.isOfFirstRelease)]),
    );
  }

  watchLegacyRules(service: string, category: string): Observable<string[]> {
    return this.session
      .watchChildren(this.paths.category(service, category))
      .pipe(map((nodes = []) => nodes.sort().map(entries.decodeUrl)));
  }

  async listNames(): Promise<{ services: string[]; applications: string[] }> {
    const namesUnder = async (path: string): Promise<string[]> =>
      ((await this.session.run((client) => readChildren(client, path || '/'))) ?? []).map(percentDecode);
    const { root, instancesRoot } = this.paths;
    const [listed, mapped, applications] = await Promise.all(
      [root, `${root}/mapping`, instancesRoot].map(namesUnder),
    );
    const isName = (name: string): boolean => !DUBBO_FOLDERS.includes(name);
    return { services: [...listed.filter(isName), ...mapped], applications: applications.filter(isName) };
  }

  addMapping(service: string, application: string): Promise<void> {
    const path = this.paths.mapping(service);
    return this.session.keep(path, async (client) => {
      await this.session.create(client, path);
      await addToMapping(application, async () => {
        const { text, version } = (await readNode(client, path))!;
        return {
          text,
          replace: async (next) =>
            (await writeNode(client, path, next, version)) ? undefined : 'changed by another',
        };
      });
    });
  }

  watchMapping(service: string): Observable<string[]> {
    return this.session.watchNode(this.paths.mapping(service)).pipe(map((node) => splitNames(node?.text)));
  }

  putMetadata(application: string, revision: string, json: string): Promise<void> {
    return this.put(`metadata ${application}`, this.paths.metadata(application, revision), json);
  }

  async getMetadata(application: string, revision: string): Promise<string | undefined> {
    const path = this.paths.metadata(application, revision);
    return (await this.session.run((client) => readNode(client, path)))?.text;
  }

  putDefinition(side: Side, service: ServiceIdentity, application: string, json: string): Promise<void> {
    const path = this.paths.definition(side, service, application);
    return this.put(path, path, json);
  }

  watchRule(key: string, group: string): Observable<string | undefined> {
    return this.session.watchNode(this.paths.rule(key, group)).pipe(map((node) => node?.text));
  }

  close(): Promise<void> {
    return this.session.close((client) => this.ephemerals.releaseAll(client));
  }

  private put(key: string, path: string, text: string): Promise<void> {
    if (Buffer.byteLength(text) > MAX_NODE_BYTES)
      return Promise.reject(new RegistryRefusal(`ZooKeeper takes no entry of over ${MAX_NODE_BYTES} bytes`));
    return this.session.keep(key, async (client) => {
      if (!(await this.session.create(client, path, text))) await writeNode(client, path, text, -1);
    });
  }
}
