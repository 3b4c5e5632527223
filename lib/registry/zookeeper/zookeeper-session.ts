import { filter, Observable, startWith, Subject } from 'rxjs';
import { NodeRotation } from '../node-rotation';
import { Session } from '../session';
import { ZooKeeperDialer } from './zookeeper-dialer';
import {
  ask,
  exists,
  readChildren,
  readNode,
  type Watcher,
  type ZooKeeperClient,
  zooKeeperLibrary,
  type ZooKeeperNode,
} from './zookeeper-client';

const PERSISTENT = 0;
export const EPHEMERAL = 1;

/** Stays connected to ZooKeeper, through as many of its sessions as that takes. */
export class ZooKeeperSession extends Session<ZooKeeperClient> {
  private readonly changedPaths = new Subject<string>();
  /** One function for every path, as the library keeps each one that it is given until the node changes. */
  private readonly watcher: Watcher = ({ path }) => this.changedPaths.next(path);
  private readonly rotation = new NodeRotation(this.settings.connectTimeout);
  private dialer?: ZooKeeperDialer;
  private expiry?: NodeJS.Timeout;

  /** Makes the node, and its parents. False if it was there. */
  async create(client: ZooKeeperClient, path: string, text = '', mode = PERSISTENT): Promise<boolean> {
    // Check first, because `create` needs permission on the parent even if the node exists.
    if (!path || (await exists(client, path))) return false;
    await this.create(client, parentOf(path));
    // As in Dubbo, what is made with credentials is open to those credentials alone.
    const acl = zooKeeperLibrary().ACL[this.settings.credentials ? 'CREATOR_ALL_ACL' : 'OPEN_ACL_UNSAFE'];
    return !!(await ask((done) => client.create(path, Buffer.from(text), acl, mode, done), 'NODE_EXISTS'));
  }

  watchNode(path: string): Observable<ZooKeeperNode | undefined> {
    return this.watch(`node ${path}`, (client) =>
      this.follow(client, path, () => readNode(client, path, this.watcher)),
    );
  }

  watchChildren(path: string): Observable<string[] | undefined> {
    return this.watch(`children ${path}`, (client) =>
      this.follow(client, path, () => readChildren(client, path, this.watcher)),
    );
  }

  /** What `parse` makes of each child's text. A child is read again only when it has changed. */
  watchEntries<Item>(path: string, parse: (text: string) => Item[]): Observable<Item[] | undefined> {
    return this.watch(`entries ${path}`, (client) => {
      const known = new Map<string, Promise<Item[]>>();
      const itemsAt = (child: string): Promise<Item[]> => {
        const items =
          known.get(child) ??
          readNode(client, child, this.watcher).then((node) => {
            if (!node) known.delete(child);
            return node ? parse(node.text) : [];
          });
        known.set(child, items);
        return items;
      };
      const read = async (): Promise<Item[] | undefined> => {
        const names = await readChildren(client, path, this.watcher);
        return names && (await Promise.all(names.map((name) => itemsAt(`${path}/${name}`)))).flat();
      };
      return this.follow(client, path, read, (changed) => known.delete(changed));
    });
  }

  /**
   * Runs `beforeClose`, which should remove the ephemeral nodes, and closes. Closing would remove them too, but without a
   * reply to wait for.
   */
  async close(beforeClose: (client: ZooKeeperClient) => Promise<unknown>): Promise<void> {
    const { dialer, isConnected } = this;
    this.onClosed();
    clearTimeout(this.expiry);
    await dialer?.close(isConnected ? beforeClose : undefined);
  }

  protected open(): void {
    void this.dialer?.close();
    clearTimeout(this.expiry);
    this.dialer = new ZooKeeperDialer(this.settings, this.rotation, {
      connected: (client, node) => {
        clearTimeout(this.expiry);
        this.onConnected(client, node);
      },
      disconnected: (reason) => {
        // Start a new session after the timeout. A server that has lost its data refuses the old one, but never reports
        // it as expired.
        if (this.isConnected)
          this.expiry = setTimeout(() => this.open(), this.settings.sessionTimeout).unref();
        this.onDisconnected(reason);
      },
      expired: () => {
        this.onDisconnected('the session has expired');
        this.open();
      },
    });
  }

  /** Emits what `read` gives, and again when the node changes. Changes that come during a read share the next one. */
  private follow<Result>(
    client: ZooKeeperClient,
    path: string,
    read: () => Promise<Result | undefined>,
    isAlsoRead: (path: string) => boolean = () => false,
  ): Observable<Result | undefined> {
    return new Observable((subscriber) => {
      let state: 'idle' | 'reading' | 'outdated' = 'idle';
      const load = async (): Promise<void> => {
        do {
          state = 'reading';
          const result = await read();
          // Reading a node that is missing sets no watch.
          if (result === undefined && (await exists(client, path, this.watcher))) state = 'outdated';
          else subscriber.next(result);
        } while (state === 'outdated' && !subscriber.closed);
        state = 'idle';
      };
      return this.changedPaths
        .pipe(
          filter((changed) => changed === path || isAlsoRead(changed)),
          startWith(path),
        )
        .subscribe(() => {
          if (state === 'idle') load().catch((error) => subscriber.error(error));
          else state = 'outdated';
        });
    });
  }
}

function parentOf(path: string): string {
  return path.slice(0, path.lastIndexOf('/'));
}
