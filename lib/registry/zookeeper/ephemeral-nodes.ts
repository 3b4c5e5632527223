import { noop, type Subscription } from 'rxjs';
import { ask, readNode, sessionOf, writeNode, type ZooKeeperClient } from './zookeeper-client';
import { EPHEMERAL, type ZooKeeperSession } from './zookeeper-session';

/** What this process knows of a node that it wants listed. */
interface Claim {
  /** The ZooKeeper session in which this process last created the node. */
  owner?: string;
  /** Another process has taken it over. */
  isDisplaced?: boolean;
  watch?: Subscription;
}

/** Nodes that change together: each path with its text, and each path that may still be listed. */
interface Group {
  wanted: ReadonlyMap<string, string>;
  readonly claims: Map<string, Claim>;
}

/**
 * Keeps this process's ephemeral nodes in ZooKeeper.
 * Two processes may advertise one address, for example during a reload. The newer one takes the node over. The older
 * one then leaves it alone, unless the newer one exits first.
 */
export class EphemeralNodes {
  private readonly groups = new Map<string, Group>();

  constructor(private readonly session: ZooKeeperSession) {}

  /** Replaces the nodes that were set under the key. The new ones appear before the old ones go. */
  async set(key: string, wanted: ReadonlyMap<string, string>): Promise<void> {
    if (wanted.size === 0 && !this.groups.has(key)) return;
    const group = this.groups.get(key) ?? { wanted, claims: new Map() };
    group.wanted = wanted;
    this.groups.set(key, group);
    const write = async (client: ZooKeeperClient): Promise<void> => {
      for (const [path, text] of wanted) await this.claim(client, key, group, path, text);
      for (const path of group.claims.keys()) if (!wanted.has(path)) await release(client, group, path);
      if (wanted.size === 0 && group.wanted === wanted) this.groups.delete(key);
    };
    await this.session.keep(key, write, wanted.size > 0 ? 'listing' : 'withdrawal');
  }

  releaseAll(client: ZooKeeperClient): Promise<unknown> {
    return Promise.allSettled(
      [...this.groups.values()].flatMap((group) =>
        [...group.claims.keys()].map((path) => release(client, group, path)),
      ),
    );
  }

  private async claim(
    client: ZooKeeperClient,
    key: string,
    group: Group,
    path: string,
    text: string,
  ): Promise<void> {
    const claim = group.claims.get(path) ?? {};
    group.claims.set(path, claim);
    const found = await readNode(client, path);
    if (found?.owner === sessionOf(client)) {
      if (found.text !== text) await writeNode(client, path, text, -1);
    } else if (found && claim.owner !== undefined && found.owner !== claim.owner) {
      claim.isDisplaced = true;
    } else {
      // Replace the node. It belongs to an earlier process or to our own last session, and would vanish with that
      // session.
      if (found) await remove(client, path, found.version);
      claim.owner = sessionOf(client);
      if (!(await this.session.create(client, path, text, EPHEMERAL)))
        throw new Error('Another process has just made the same node');
    }
    claim.watch ??= this.session.watchNode(path).subscribe({
      next: (node) => {
        if (node) claim.isDisplaced = node.owner !== claim.owner;
        // The session tries a failed write again.
        else if (claim.isDisplaced) this.set(key, group.wanted).catch(noop);
      },
      error: () => (claim.watch = undefined),
    });
  }
}

async function release(client: ZooKeeperClient, { claims }: Group, path: string): Promise<void> {
  const claim = claims.get(path);
  claim?.watch?.unsubscribe();
  const found = await readNode(client, path);
  if (found && found.owner === claim?.owner) await remove(client, path, found.version);
  claims.delete(path);
}

function remove(client: ZooKeeperClient, path: string, version: number): Promise<unknown> {
  return ask<void>((done) => client.remove(path, version, done), 'NO_NODE');
}
