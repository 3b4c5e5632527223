import { formatAddress, type TripleAddress } from '../../protocol/address';
import { messageOf } from '../../protocol/triple-error';
import { within } from '../../support/timers';
import type { NodeRotation } from '../node-rotation';
import type { RegistrySettings } from '../registry-settings';
import { TlsRelay } from './tls-relay';
import {
  closeClient,
  createClient,
  dropSocket,
  onSocketClosed,
  type ZooKeeperClient,
  zooKeeperLibrary,
} from './zookeeper-client';

/** How long closing waits for the last requests, and then for the server to hang up. */
const LAST_REQUESTS_MS = 1000;
const HANG_UP_MS = 200;

export interface DialerEvents {
  connected(client: ZooKeeperClient, node: TripleAddress): void;
  /** Called when the connection is lost, and after each failed attempt. */
  disconnected(reason: string): void;
  expired(): void;
}

/**
 * Connects one ZooKeeper session to one node after another, with a time limit for each.
 * The library rotates through the nodes by itself, but would wait for ever on one that accepts the socket and never
 * answers. So our `NodeRotation` follows it, and drops the socket when a node's time is up.
 */
export class ZooKeeperDialer {
  private client?: ZooKeeperClient;
  private relay?: TlsRelay;
  private relayFailure?: string;
  private node!: TripleAddress;
  private turn?: NodeJS.Timeout;
  private isClosed = false;

  constructor(
    private readonly settings: RegistrySettings,
    private readonly rotation: NodeRotation,
    private readonly events: DialerEvents,
  ) {
    const { servers, tls } = settings;
    // Load the package now, so that the caller gets the error if it is missing. With TLS, connecting is asynchronous.
    zooKeeperLibrary();
    if (!tls) {
      this.connect(rotation.upcoming(servers));
      return;
    }
    const relay = (this.relay = new TlsRelay(tls, {
      caller: () => this.client?.connectionManager.socket,
      target: () => this.node,
      failed: (reason) => (this.relayFailure = reason),
    }));
    relay.listen().then(
      (address) => (this.isClosed ? relay.close() : this.connect(servers.map(() => address))),
      (error) => this.isClosed || events.disconnected(messageOf(error)),
    );
  }

  /** Runs `beforeClose` before closing. Pass it only if the client is connected. */
  async close(beforeClose?: (client: ZooKeeperClient) => Promise<unknown>): Promise<void> {
    const { client } = this;
    this.isClosed = true;
    clearInterval(this.turn);
    if (!client) return;
    if (beforeClose) await within(LAST_REQUESTS_MS, beforeClose(client));
    await closeClient(client, beforeClose ? HANG_UP_MS : 0);
    this.relay?.close();
  }

  private connect(addresses: readonly TripleAddress[]): void {
    const client = (this.client = createClient(addresses, this.settings));
    const on = (event: string, action: () => void): void => client.on(event, () => this.isClosed || action());
    on('connected', () => {
      clearInterval(this.turn);
      this.rotation.reset();
      this.events.connected(client, this.node);
    });
    onSocketClosed(client, () => {
      if (this.isClosed) return;
      const cause = this.relayFailure ?? client.connectionManager.socket?.errored?.message ?? 'it hung up';
      const reason = `${formatAddress(this.node)}: ${cause}`;
      this.beginTurn(client);
      this.events.disconnected(reason);
    });
    on('expired', () => this.events.expired());
    this.beginTurn(client);
    client.connect();
  }

  private beginTurn(client: ZooKeeperClient): void {
    const { servers, sessionTimeout } = this.settings;
    const { node, limit } = this.rotation.next(servers);
    this.node = node;
    this.relayFailure = undefined;
    // Every node gets a turn before the session expires.
    const ms = Math.round(Math.min(limit, sessionTimeout / servers.length));
    clearInterval(this.turn);
    // Use an interval, because the library may be between two rounds and have no socket to drop yet.
    this.turn = setInterval(() => dropSocket(client, `no answer within ${ms} ms`), ms).unref();
  }
}
