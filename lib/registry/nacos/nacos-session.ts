import { filter, map, merge, type Observable, race, Subscription, switchMap, take } from 'rxjs';
import { formatAddress, type TripleAddress } from '../../protocol/address';
import { messageOf } from '../../protocol/triple-error';
import { pause } from '../../support/pause';
import { NodeRotation, type Turn } from '../node-rotation';
import type { RegistryStatus } from '../registry-status';
import { Session } from '../session';
import { NacosConnection, type NacosContext } from './nacos-connection';
import { type NacosNodes, nodeAt } from './nacos-nodes';

/** How long a replaced connection stays open. Nacos's nodes learn of a new connection's instances a second late. */
const OVERLAP_MS = 1500;
/** Once a connection has lasted this long, the rotation returns to its short connect timeouts. */
const STABLE_MS = 10_000;
const MAX_REPLACED = 3;

interface ResetRequest {
  readonly serverIp?: string;
  readonly serverPort?: string;
}

/**
 * Stays connected to one of the Nacos nodes, trying them in turn. Nacos drops the instances of a connection as soon as
 * it closes, so one that is replaced stays open until its successor has had every entry.
 */
export class NacosSession extends Session<NacosConnection> {
  private readonly rotation = new NodeRotation(this.settings.connectTimeout);
  /** Oldest first. The last is in use, unless it has been lost. */
  private readonly held: NacosConnection[] = [];
  private opening?: NacosConnection;
  /** The tasks of the current connection: watching for a reason to replace it, and closing its predecessors. */
  private following = new Subscription();
  private nextTurn?: Subscription;
  private isClosed = false;

  constructor(
    private readonly context: NacosContext,
    private readonly nodes: NacosNodes,
    status: RegistryStatus,
  ) {
    super(context.settings, status, context.logger);
  }

  /** The connections that may still hold entries. */
  get openConnections(): readonly NacosConnection[] {
    return this.held;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.nextTurn?.unsubscribe();
    this.following.unsubscribe();
    this.onClosed();
    await Promise.all([...this.held.splice(0), this.opening].map((connection) => connection?.close()));
  }

  protected open(): void {
    void this.nodes.whenKnown().then(() => this.connectToNextNode());
  }

  /** Connects to the next node. If the server has named a node, that one is tried first, and only once. */
  private connectToNextNode(named?: TripleAddress): void {
    if (this.isClosed || this.opening || this.nextTurn?.closed === false) return;
    const nodes = this.nodes.lists.value;
    const turn = named ? this.rotation.outOfTurn(named) : this.rotation.next(nodes);
    if (turn.delay === 0) void this.connect(turn);
    else this.nextTurn = pause(turn.delay).subscribe(() => void this.connect(turn));
  }

  private async connect(turn: Turn): Promise<void> {
    this.nextTurn?.unsubscribe();
    let connection: NacosConnection | undefined;
    try {
      await (connection = this.opening = new NacosConnection(turn, this.context)).open();
    } catch (error) {
      this.opening = undefined;
      void connection?.close();
      if (this.isClosed) return;
      // While it only looks for a better node, the session is not disconnected.
      if (!this.isConnected) this.onDisconnected(`${formatAddress(turn.node)}: ${messageOf(error)}`);
      return this.connectToNextNode();
    }
    this.opening = undefined;
    if (!this.isClosed) this.adopt(connection);
  }

  private adopt(connection: NacosConnection): void {
    const { held, rotation } = this;
    this.following.unsubscribe();
    const following = (this.following = new Subscription());
    if (held.push(connection) > MAX_REPLACED + 1) void held.splice(1, 1)[0].close();
    this.onConnected(connection, connection.node);
    if (this.isClosed) return;
    const closeReplaced = (): void => held.splice(0, held.length - 1).forEach((old) => void old.close());
    const handover = race(this.upToDate.pipe(filter(Boolean)), pause(this.settings.sessionTimeout)).pipe(
      take(1),
      switchMap(() => pause(OVERLAP_MS)),
    );
    if (held.length > 1) following.add(handover.subscribe(closeReplaced));
    following.add(pause(STABLE_MS).subscribe(() => rotation.reset()));
    following.add(this.reasonsToMove(connection).subscribe((named) => this.connectToNextNode(named)));
    following.add(
      connection.lost.subscribe((reason) => {
        following.unsubscribe();
        this.onDisconnected(`${formatAddress(connection.node)}: ${reason}`);
        this.connectToNextNode();
      }),
    );
  }

  /** Emits, with the node to go to if there is one, when a connection that works should be replaced. */
  private reasonsToMove(connection: NacosConnection): Observable<TripleAddress | undefined> {
    const { lists } = this.nodes;
    const isAmong = (nodes: readonly TripleAddress[]): boolean =>
      nodes.some((node) => formatAddress(node) === formatAddress(connection.node));
    // A node that the server named need not be in the list.
    const wasListed = isAmong(lists.value);
    const others = merge(
      connection.unresponsive.pipe(filter(() => lists.value.length > 1)),
      lists.pipe(filter((nodes) => wasListed && !isAmong(nodes))),
    );
    return merge(
      connection.pushed<ResetRequest>('ConnectResetRequest').pipe(map(namedIn)),
      others.pipe(map(() => undefined)),
    );
  }
}

function namedIn({ serverIp, serverPort }: ResetRequest): TripleAddress | undefined {
  try {
    return serverIp ? nodeAt([serverIp, serverPort].filter(Boolean).join(':')) : undefined;
  } catch {
    // Any node will do.
    return undefined;
  }
}
