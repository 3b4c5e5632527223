import { randomInt } from 'node:crypto';
import { loadOptionalPackage } from '../../support/optional-package';
import { RegistryRefusal } from '../registry';
import type { RegistrySettings } from '../registry-settings';

interface Stat {
  readonly version: number;
  readonly ephemeralOwner: Buffer;
}
type Done<Result> = (error: { name: string } | null, result: Result, stat: Stat) => void;
export type Watcher = (event: { path: string }) => void;

/** The part of `node-zookeeper-client` that is used here. */
export interface ZooKeeperClient {
  readonly connectionManager: {
    /** Below 0 once it will not connect again. */
    readonly state: number;
    servers: { host: string; port: number }[];
    socket?: { destroy(): void };
    pendingBuffer: unknown;
    onSocketData(bytes: Buffer): void;
  };
  on(event: string, listener: () => void): void;
  connect(): void;
  close(): void;
  getState(): { name: string };
  getSessionId(): Buffer;
  getSessionTimeout(): number;
  addAuthInfo(scheme: string, auth: Buffer): void;
  create(path: string, data: Buffer, acl: unknown[], mode: number, done: Done<string>): void;
  remove(path: string, version: number, done: Done<void>): void;
  exists(path: string, watcher: Watcher | undefined, done: Done<Stat | null>): void;
  getChildren(path: string, watcher: Watcher | undefined, done: Done<string[]>): void;
  getData(path: string, watcher: Watcher | undefined, done: Done<Buffer | undefined>): void;
  setData(path: string, data: Buffer, version: number, done: Done<object>): void;
}

interface ZooKeeperLibrary {
  readonly ACL: Record<'CREATOR_ALL_ACL' | 'OPEN_ACL_UNSAFE', unknown[]>;
  createClient(hosts: string, options: object): ZooKeeperClient;
}

export interface ZooKeeperNode {
  readonly text: string;
  readonly version: number;
  /** The session of an ephemeral node. */
  readonly owner: string;
}

const SPIN_DELAY_MS = 500;

export function zooKeeperLibrary(): ZooKeeperLibrary {
  return loadOptionalPackage<ZooKeeperLibrary>('node-zookeeper-client', 'A zookeeper:// registry');
}

/** A client that has not yet begun to connect. */
export function createClient({ servers, credentials, sessionTimeout }: RegistrySettings): ZooKeeperClient {
  const options = { sessionTimeout, spinDelay: SPIN_DELAY_MS };
  const client = zooKeeperLibrary().createClient(servers.map(() => 'unused').join(), options);
  // The library cannot read an IPv6 address from text.
  const first = randomInt(servers.length);
  client.connectionManager.servers = [...servers.slice(first), ...servers.slice(0, first)].map(
    ({ host, port }) => ({ host, port }),
  );
  guardReads(client);
  if (credentials)
    client.addAuthInfo('digest', Buffer.from(`${credentials.username}:${credentials.password}`));
  return client;
}

/** Closes a client that has no live session, and so no answer to wait for. */
export function abandon(client: ZooKeeperClient): void {
  client.close();
  client.connectionManager.socket?.destroy();
}

export function sessionOf(client: ZooKeeperClient): string {
  return client.getSessionId().toString('hex');
}

/** Runs one operation. The errors that are named give `undefined` instead. */
export function ask<Result>(
  operation: (done: Done<Result>) => void,
  ...tolerated: string[]
): Promise<{ value: Result; stat: Stat } | undefined> {
  return new Promise((resolve, reject) =>
    operation((error, value, stat) => {
      if (!error) resolve({ value, stat });
      else if (tolerated.includes(error.name)) resolve(undefined);
      else if (error.name === 'NO_AUTH')
        reject(new RegistryRefusal('ZooKeeper refused access (NO_AUTH); check the credentials in its URL'));
      else reject(new Error(`ZooKeeper: ${error.name}`, { cause: error }));
    }),
  );
}

export async function exists(client: ZooKeeperClient, path: string, watcher?: Watcher): Promise<boolean> {
  return !!(await ask((done) => client.exists(path, watcher, done)))?.value;
}

export async function readChildren(
  client: ZooKeeperClient,
  path: string,
  watcher?: Watcher,
): Promise<string[] | undefined> {
  return (await ask<string[]>((done) => client.getChildren(path, watcher, done), 'NO_NODE'))?.value;
}

export async function readNode(
  client: ZooKeeperClient,
  path: string,
  watcher?: Watcher,
): Promise<ZooKeeperNode | undefined> {
  const found = await ask<Buffer | undefined>((done) => client.getData(path, watcher, done), 'NO_NODE');
  if (!found) return undefined;
  const { version, ephemeralOwner } = found.stat;
  return { text: found.value?.toString() ?? '', version, owner: ephemeralOwner.toString('hex') };
}

/** False if the node is no longer at that version. */
export async function writeNode(
  client: ZooKeeperClient,
  path: string,
  text: string,
  version: number,
): Promise<boolean> {
  return !!(await ask((done) => client.setData(path, Buffer.from(text), version, done), 'BAD_VERSION'));
}

/**
 * Drops the socket, which makes the library connect again or finish closing, in two cases that it does not handle:
 * when its handler throws on bytes it did not expect, and when nothing has come for two thirds of the session timeout.
 * It pings after one third, and ZooKeeper's own client gives up at the same point.
 */
function guardReads(client: ZooKeeperClient): void {
  const manager = client.connectionManager;
  const { onSocketData } = manager;
  let silence: NodeJS.Timeout | undefined;
  const awaitBytes = (): void => {
    clearTimeout(silence);
    silence = setTimeout(
      () => {
        manager.socket?.destroy();
        if (manager.state >= 0) awaitBytes();
      },
      (2 * client.getSessionTimeout()) / 3,
    ).unref();
  };
  manager.onSocketData = (bytes) => {
    try {
      onSocketData.call(manager, bytes);
    } catch {
      manager.socket?.destroy();
    }
    awaitBytes();
  };
  // Or half a reply from the last socket would be read as the start of the next one's first.
  client.on('disconnected', () => (manager.pendingBuffer = null));
}
