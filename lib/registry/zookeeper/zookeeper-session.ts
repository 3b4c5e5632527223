import { Observable } from 'rxjs';
import { formatAddress } from '../../protocol/address';
import type { TransportLogger } from '../../support/logger';
import { loadOptionalPackage } from '../../support/optional-package';
import { within } from '../../support/timers';
import type { RegistrySettings } from '../registry';
import { RETRY_MS, Session } from '../session';
import {
  abandon,
  ask,
  containReadErrors,
  type ZooKeeperClient,
  type ZooKeeperLibrary,
} from './zookeeper-client';

const PERSISTENT = 0;
const EPHEMERAL = 1;

/** Stays connected to ZooKeeper, through as many of its sessions as that takes. */
export class ZooKeeperSession extends Session<ZooKeeperClient> {
  private readonly library = loadOptionalPackage<ZooKeeperLibrary>(
    'node-zookeeper-client',
    'A zookeeper:// registry',
  );
  private readonly ephemerals = new Set<string>();
  /** As in Dubbo, what is made with credentials is open to those credentials alone. */
  private readonly acl: unknown[];
  private client?: ZooKeeperClient;
  private watchdog?: NodeJS.Timeout;

  constructor(settings: RegistrySettings, logger: TransportLogger) {
    super('ZooKeeper', settings, logger);
    this.acl = this.library.ACL[settings.credentials ? 'CREATOR_ALL_ACL' : 'OPEN_ACL_UNSAFE'];
    this.openSession();
  }

  /** Makes the node, and its parents, unless it is there. */
  async create(client: ZooKeeperClient, path: string, data = '', mode = PERSISTENT): Promise<void> {
    // Asked first, as creating needs a right to the parent even when the node exists.
    if (!path || (await ask((done) => client.exists(path, undefined, done)))?.value) return;
    await this.create(client, path.slice(0, path.lastIndexOf('/')));
    await ask((done) => client.create(path, Buffer.from(data), this.acl, mode, done), 'NODE_EXISTS');
  }

  keepEphemeral(path: string, data?: string): Promise<void> {
    this.ephemerals.add(path);
    return this.keep(async (client) => {
      // A node that an earlier session left would vanish when that session expires.
      await ask<void>((done) => client.remove(path, done), 'NO_NODE');
      await this.create(client, path, data, EPHEMERAL);
    });
  }

  /** Emits what `read` gives, and again whenever the watcher that it sets fires. A node that is missing gives `undefined`. */
  watchNode<Result>(
    path: string,
    read: (client: ZooKeeperClient, watcher: () => void) => Promise<Result | undefined>,
  ): Observable<Result | undefined> {
    return this.watch(
      (client) =>
        new Observable((subscriber) => {
          let turn = Promise.resolve();
          const load = async (): Promise<void> => {
            if (subscriber.closed) return;
            const result = await read(client, refresh);
            if (result === undefined && (await ask((done) => client.exists(path, refresh, done)))?.value)
              return load();
            subscriber.next(result);
          };
          const refresh = (): void => void (turn = turn.then(load).catch((error) => subscriber.error(error)));
          refresh();
        }),
    );
  }

  async close(): Promise<void> {
    const { client, isConnected } = this;
    this.client = undefined;
    this.onClosed();
    clearTimeout(this.watchdog);
    // Closing the session would remove them too, but gives no answer to wait for.
    const removals = isConnected
      ? [...this.ephemerals].map((path) => ask<void>((done) => client?.remove(path, done)))
      : [];
    await within(this.settings.connectTimeout, Promise.allSettled(removals));
    if (isConnected) client?.close();
    else if (client) abandon(client);
  }

  private openSession(): void {
    const { servers, credentials, sessionTimeout, connectTimeout } = this.settings;
    const previous = this.client;
    const client = (this.client = this.library.createClient(servers.map(formatAddress).join(','), {
      sessionTimeout,
      spinDelay: RETRY_MS / 2,
    }));
    if (previous) abandon(previous);
    // A server that is still starting may accept the socket and never answer, and the library would wait for ever.
    this.openAnotherAfter(Math.min(sessionTimeout, Math.max(connectTimeout / 2, RETRY_MS)));
    containReadErrors(client);
    const on = (event: string, action: () => void): void =>
      client.on(event, () => this.client === client && action());
    on('connected', () => {
      clearTimeout(this.watchdog);
      this.onConnected(client);
    });
    on('disconnected', () => {
      // Each failed attempt to reconnect ends here too.
      if (!this.isConnected) return;
      this.onDisconnected();
      // A server that has lost its data refuses the old session without ever calling it expired.
      this.openAnotherAfter(sessionTimeout);
    });
    on('expired', () => {
      this.onDisconnected();
      this.openSession();
    });
    if (credentials)
      client.addAuthInfo('digest', Buffer.from(`${credentials.username}:${credentials.password}`));
    client.connect();
  }

  private openAnotherAfter(ms: number): void {
    clearTimeout(this.watchdog);
    this.watchdog = setTimeout(() => this.openSession(), ms).unref();
  }
}
