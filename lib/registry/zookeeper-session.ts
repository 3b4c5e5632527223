import { BehaviorSubject, filter, firstValueFrom, Observable, retry, switchMap, timeout } from 'rxjs';
import { pause } from '../cluster/pause';
import type { TransportLogger } from '../protocol/logger';
import { loadOptionalPackage } from '../protocol/optional-package';
import { within } from '../protocol/timeout';
import { messageOf } from '../protocol/triple-error';

type Done<Result> = (error: { name: string } | null, result: Result, stat: { version: number }) => void;

/** The part of `node-zookeeper-client` that is used here. */
export interface ZooKeeperClient {
  readonly connectionManager: {
    socket?: { destroy(): void };
    pendingBuffer: unknown;
    onSocketData(bytes: Buffer): void;
  };
  on(event: string, listener: () => void): void;
  connect(): void;
  close(): void;
  addAuthInfo(scheme: string, auth: Buffer): void;
  mkdirp(path: string, done: Done<string>): void;
  create(path: string, data: Buffer, mode: number, done: Done<string>): void;
  remove(path: string, done: Done<void>): void;
  exists(path: string, watcher: () => void, done: Done<object | null>): void;
  getChildren(path: string, watcher: () => void, done: Done<string[]>): void;
  getData(path: string, watcher: (() => void) | undefined, done: Done<Buffer | undefined>): void;
  setData(path: string, data: Buffer, version: number, done: Done<object>): void;
}

export interface SessionOptions {
  readonly hosts: string;
  readonly credentials?: string;
  readonly sessionTimeout: number;
  readonly connectTimeout: number;
}

const EPHEMERAL = 1;
const RETRY_MS = 1000;

/** Runs one operation. The errors that are named give `undefined` instead. */
export function ask<Result>(
  operation: (done: Done<Result>) => void,
  ...tolerated: string[]
): Promise<{ value: Result; version: number } | undefined> {
  return new Promise((resolve, reject) =>
    operation((error, value, stat) => {
      if (!error) resolve({ value, version: stat?.version });
      else if (tolerated.includes(error.name)) resolve(undefined);
      else reject(new Error(`ZooKeeper: ${error.name}`, { cause: error }));
    }),
  );
}

/** A connection to ZooKeeper that outlives its sessions: ephemeral nodes and watches are set up again on each. */
export class ZooKeeperSession {
  private readonly connected = new BehaviorSubject<ZooKeeperClient | undefined>(undefined);
  private readonly ephemerals = new Set<string>();
  private readonly library = loadOptionalPackage<{
    createClient(hosts: string, options: object): ZooKeeperClient;
  }>('node-zookeeper-client', 'A zookeeper:// registry');
  private client?: ZooKeeperClient;
  private watchdog?: NodeJS.Timeout;
  /** Run again on each new session, in case the registry has lost its data. */
  private readonly writes: ((client: ZooKeeperClient) => Promise<void>)[] = [];

  constructor(
    private readonly options: SessionOptions,
    private readonly logger: TransportLogger,
  ) {
    this.openSession();
  }

  ready(): Promise<ZooKeeperClient> {
    const { hosts, connectTimeout } = this.options;
    const unreachable = (): never => {
      throw new Error(`Cannot reach ZooKeeper at ${hosts} within ${connectTimeout} ms`);
    };
    return firstValueFrom(
      this.connected.pipe(
        filter((client) => !!client),
        timeout({ first: connectTimeout, with: unreachable }),
      ),
    );
  }

  async keep(write: (client: ZooKeeperClient) => Promise<void>): Promise<void> {
    await write(await this.ready());
    this.writes.push(write);
  }

  keepEphemeral(path: string, data: Buffer): Promise<void> {
    this.ephemerals.add(path);
    return this.keep(async (client) => {
      await ask((done) => client.mkdirp(path.slice(0, path.lastIndexOf('/')), done));
      // A node that an earlier session left would vanish when that session expires.
      await ask<void>((done) => client.remove(path, done), 'NO_NODE');
      await ask((done) => client.create(path, data, EPHEMERAL, done));
    });
  }

  /** Emits what `read` gives, and again whenever the watcher that it sets fires. A node that is missing gives `undefined`. */
  watch<Result>(
    path: string,
    read: (client: ZooKeeperClient, watcher: () => void) => Promise<Result | undefined>,
  ): Observable<Result | undefined> {
    const watchOn = (client: ZooKeeperClient): Observable<Result | undefined> =>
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
      });
    return this.connected.pipe(
      filter((client) => !!client),
      switchMap(watchOn),
      retry({ delay: () => pause(RETRY_MS) }),
    );
  }

  async close(): Promise<void> {
    const { client } = this;
    this.client = undefined;
    clearTimeout(this.watchdog);
    // Closing the session would remove them too, but gives no answer to wait for.
    const removals = this.connected.value
      ? [...this.ephemerals].map((path) => ask<void>((done) => client?.remove(path, done)))
      : [];
    await within(this.options.connectTimeout, Promise.allSettled(removals));
    if (this.connected.value) client?.close();
    else if (client) abandon(client);
  }

  private openSession(): void {
    const { hosts, credentials, sessionTimeout, connectTimeout } = this.options;
    const previous = this.client;
    const client = (this.client = this.library.createClient(hosts, {
      sessionTimeout,
      spinDelay: RETRY_MS / 2,
    }));
    if (previous) abandon(previous);
    // A server that is still starting may accept the socket and never answer, and the library would wait for ever.
    this.openAnotherAfter(Math.min(sessionTimeout, Math.max(connectTimeout / 2, RETRY_MS)));
    containReadErrors(client);
    const on = (event: string, action: () => void): void =>
      client.on(event, () => this.client === client && action());
    let isNew = true;
    on('connected', () => {
      clearTimeout(this.watchdog);
      this.connected.next(client);
      if (isNew) void this.restore(client, [...this.writes]);
      isNew = false;
    });
    on('disconnected', () => {
      // Each failed attempt to reconnect ends here too.
      if (!this.connected.value) return;
      this.logger.warn(`Lost the connection to ZooKeeper at ${hosts}`);
      this.connected.next(undefined);
      // A server that has lost its data refuses the old session without ever calling it expired.
      this.openAnotherAfter(sessionTimeout);
    });
    on('expired', () => {
      this.connected.next(undefined);
      this.openSession();
    });
    if (credentials) client.addAuthInfo('digest', Buffer.from(credentials));
    client.connect();
  }

  private openAnotherAfter(ms: number): void {
    clearTimeout(this.watchdog);
    this.watchdog = setTimeout(() => this.openSession(), ms).unref();
  }

  private async restore(client: ZooKeeperClient, writes: typeof this.writes): Promise<void> {
    try {
      for (const write of writes) if (this.client === client) await write(client);
    } catch (error) {
      this.logger.warn(`Registering again failed: ${messageOf(error)}`);
      setTimeout(() => void this.restore(client, writes), RETRY_MS).unref();
    }
  }
}

/**
 * The library throws from its socket's handler on bytes it did not expect, as when it is closed while connecting.
 * Dropping the socket instead makes it finish closing, or connect again.
 */
function containReadErrors({ connectionManager: manager }: ZooKeeperClient): void {
  const { onSocketData } = manager;
  manager.onSocketData = (bytes) => {
    try {
      onSocketData.call(manager, bytes);
    } catch {
      manager.pendingBuffer = null;
      manager.socket?.destroy();
    }
  };
}

/** Closes a client that has no live session, and so no answer to wait for. */
function abandon(client: ZooKeeperClient): void {
  client.close();
  client.connectionManager.socket?.destroy();
}
