import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TripleAddress } from '../../protocol/address';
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
    socket?: Socket;
    pendingBuffer: unknown;
    on(event: 'state', listener: (state: number) => void): void;
    onSocketData(bytes: Buffer): void;
  };
  on(event: string, listener: () => void): void;
  connect(): void;
  close(): void;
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

/** The library's longest pause between two rounds of its servers. */
const SPIN_DELAY_MS = 500;
const POLL_MS = 10;
/** The state of the library's connection manager from `close()` until its last socket has closed. */
const CLOSING = -1;
const DISCONNECTED = 0;

export function zooKeeperLibrary(): ZooKeeperLibrary {
  return loadOptionalPackage<ZooKeeperLibrary>('node-zookeeper-client', 'A zookeeper:// registry');
}

/** A client that has not yet begun to connect. It will try the servers in this order, round after round. */
export function createClient(
  servers: readonly TripleAddress[],
  { credentials, sessionTimeout }: RegistrySettings,
): ZooKeeperClient {
  const options = { sessionTimeout, spinDelay: SPIN_DELAY_MS };
  const client = zooKeeperLibrary().createClient(servers.map(() => 'unused').join(), options);
  // The library cannot read an IPv6 address from text.
  client.connectionManager.servers = servers.map(({ host, port }) => ({ host, port }));
  guardReads(client);
  if (credentials)
    client.addAuthInfo('digest', Buffer.from(`${credentials.username}:${credentials.password}`));
  return client;
}

/** Makes the library go on to its next server, or finish closing. Only an error stops its timer for connecting. */
export function dropSocket(client: ZooKeeperClient, reason: string): void {
  client.connectionManager.socket?.destroy(new Error(reason));
}

/** The client's own event `disconnected` does not come for an attempt to connect that has failed. */
export function onSocketClosed(client: ZooKeeperClient, listener: () => void): void {
  client.connectionManager.on('state', (state) => state === DISCONNECTED && listener());
}

/** Closes a client, and leaves no socket behind. The server gets `waitMs` to end the session and hang up. */
export async function closeClient(client: ZooKeeperClient, waitMs = 0): Promise<void> {
  const manager = client.connectionManager;
  if (manager.state >= 0) client.close();
  // If it is closed between two rounds, the library still dials once more.
  for (let waited = 0; waited <= waitMs + 2 * SPIN_DELAY_MS; waited += POLL_MS) {
    if (waited >= waitMs) dropSocket(client, 'closed');
    if (manager.state !== CLOSING) return;
    await sleep(POLL_MS);
  }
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
      () => dropSocket(client, 'it has gone silent'),
      (2 * client.getSessionTimeout()) / 3,
    ).unref();
  };
  manager.onSocketData = (bytes) => {
    try {
      onSocketData.call(manager, bytes);
    } catch {
      dropSocket(client, "its answer is not ZooKeeper's");
    }
    awaitBytes();
  };
  onSocketClosed(client, () => {
    clearTimeout(silence);
    // Drop any partial reply, or it would be read as the start of the next socket's first reply.
    manager.pendingBuffer = null;
  });
}
