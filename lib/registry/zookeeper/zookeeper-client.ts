import { RegistryRefusal } from '../registry';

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
  create(path: string, data: Buffer, acl: unknown[], mode: number, done: Done<string>): void;
  remove(path: string, done: Done<void>): void;
  exists(path: string, watcher: (() => void) | undefined, done: Done<object | null>): void;
  getChildren(path: string, watcher: () => void, done: Done<string[]>): void;
  getData(path: string, watcher: (() => void) | undefined, done: Done<Buffer | undefined>): void;
  setData(path: string, data: Buffer, version: number, done: Done<object>): void;
}

export interface ZooKeeperLibrary {
  readonly ACL: Record<'CREATOR_ALL_ACL' | 'OPEN_ACL_UNSAFE', unknown[]>;
  createClient(hosts: string, options: object): ZooKeeperClient;
}

/** Runs one operation. The errors that are named give `undefined` instead. */
export function ask<Result>(
  operation: (done: Done<Result>) => void,
  ...tolerated: string[]
): Promise<{ value: Result; version: number } | undefined> {
  return new Promise((resolve, reject) =>
    operation((error, value, stat) => {
      if (!error) resolve({ value, version: stat?.version });
      else if (tolerated.includes(error.name)) resolve(undefined);
      else if (error.name === 'NO_AUTH')
        reject(
          new RegistryRefusal(
            'ZooKeeper refused access (NO_AUTH); check the credentials in the option registry',
          ),
        );
      else reject(new Error(`ZooKeeper: ${error.name}`, { cause: error }));
    }),
  );
}

/**
 * The library throws from its socket's handler on bytes it did not expect, as when it is closed while connecting.
 * Dropping the socket instead makes it finish closing, or connect again.
 */
export function containReadErrors({ connectionManager: manager }: ZooKeeperClient): void {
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
export function abandon(client: ZooKeeperClient): void {
  client.close();
  client.connectionManager.socket?.destroy();
}
