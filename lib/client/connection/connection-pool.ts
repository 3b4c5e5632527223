import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import type { ClientSettings } from '../client-options';
import type { EndpointAddress } from '../invocation';
import { Backoff } from './backoff';
import { unavailable } from './dial';
import type { ConnectionOwner, PooledConnection } from './pooled-connection';

const MAX_COMPARED = 8;

/** A call that needs a connection. */
export interface Waiter<Connection> {
  readonly deadline?: number;
  onConnection(connection: Connection): void;
  /** Nothing has been sent. */
  onNoConnection(error: TripleError): void;
}

/** The connections to one address, and the calls that wait for room on them. */
export class ConnectionPool<Connection extends PooledConnection> implements ConnectionOwner {
  keepaliveInterval: number;
  /** The last attempt reached a server that did not speak HTTP/2. */
  lacksHttp2 = false;
  private readonly all = new Set<Connection>();
  private current: Connection[] = [];
  private readonly waiters = new Set<Waiter<Connection>>();
  private readonly backoff: Backoff;
  private turn = 0;
  private dialTimer?: NodeJS.Timeout;
  private lastFailure?: TripleError;
  private onDrained?: () => void;
  private closing?: Promise<void>;

  constructor(
    readonly address: EndpointAddress,
    readonly settings: ClientSettings,
    private readonly connectionClass: new (owner: ConnectionOwner) => Connection,
  ) {
    this.keepaliveInterval = settings.limits.keepaliveInterval;
    this.backoff = new Backoff(settings.limits.maxReconnectDelay);
  }

  get isReachable(): boolean {
    return (
      !this.backoff.isFailing ||
      this.current.some((connection) => connection.isReady && !connection.isRetired)
    );
  }

  acquire(waiter: Waiter<Connection>): void {
    if (this.closing)
      return waiter.onNoConnection(unavailable('Closed the connection to', this.address, 'no longer in use'));
    const connection = this.waiters.size === 0 ? this.leastBusy() : undefined;
    if (connection) {
      if (this.current.length < this.settings.limits.connections) this.dialMissing();
      return waiter.onConnection(connection);
    }
    const { maxQueuedCalls } = this.settings.limits;
    if (this.waiters.size >= Math.max(1, maxQueuedCalls)) {
      return waiter.onNoConnection(
        new TripleError(
          TripleCode.RESOURCE_EXHAUSTED,
          `More than maxQueuedCalls (${maxQueuedCalls}) are waiting`,
        ),
      );
    }
    // The reason is known, and says more than the deadline would.
    if (!this.isReachable && (waiter.deadline ?? Infinity) < this.backoff.nextAttemptAt)
      return waiter.onNoConnection(this.lastFailure!);
    this.waiters.add(waiter);
    this.dialMissing();
  }

  async connect(): Promise<void> {
    await new Promise((onConnection, onNoConnection) => this.acquire({ onConnection, onNoConnection }));
  }

  withdraw(waiter: Waiter<Connection>): void {
    if (this.waiters.delete(waiter) && this.closing) this.wrapUp();
  }

  close(): Promise<void> {
    this.closing ??= new Promise((resolve) => (this.onDrained = resolve));
    this.wrapUp();
    return this.closing;
  }

  onChange(changed: Connection): void {
    if (changed.isReady && !changed.isRetired) this.backoff.succeeded();
    for (const waiter of this.waiters) {
      const connection = this.leastBusy();
      if (!connection) return this.dialMissing();
      this.waiters.delete(waiter);
      waiter.onConnection(connection);
    }
    if (this.closing) this.wrapUp();
  }

  onClosed(connection: Connection): void {
    this.all.delete(connection);
    this.current = this.current.filter((other) => other !== connection);
    if (!connection.isReady && (!this.closing || this.waiters.size > 0)) this.onDialFailed(connection);
    this.onChange(connection);
  }

  private onDialFailed(connection: Connection): void {
    const error = (this.lastFailure = connection.lossError());
    this.lacksHttp2 = connection.wasAnswered;
    this.backoff.failed();
    this.settings.events.failed(error);
    if (!this.current.some((other) => other.checkUsable())) this.failWaiters(error);
  }

  /** Of many connections it compares the next few that have room, so that a call's cost does not grow with them. */
  private leastBusy(): Connection | undefined {
    const { current } = this;
    let best: Connection | undefined;
    for (let seen = 0; seen < current.length && !(best && seen >= MAX_COMPARED); seen++) {
      const connection = current[(this.turn = (this.turn + 1) % current.length)];
      if (!connection.checkUsable()) this.current = this.current.filter((other) => other !== connection);
      else if (connection.hasCapacity && (!best || connection.activeCalls < best.activeCalls))
        best = connection;
    }
    return best;
  }

  private dialMissing(): void {
    const { connections } = this.settings.limits;
    if (this.dialTimer || this.current.length >= connections) return;
    const wait = this.backoff.nextAttemptAt - Date.now();
    if (wait > 0) {
      if (this.waiters.size > 0) this.dialTimer = setTimeout(() => this.onDialTime(), wait);
      return;
    }
    try {
      while (this.current.length < connections) {
        const connection = new this.connectionClass(this);
        this.all.add(connection);
        this.current = [...this.current, connection];
      }
    } catch (error) {
      this.failWaiters(unavailable('Cannot connect to', this.address, error));
    }
  }

  private onDialTime(): void {
    this.dialTimer = undefined;
    if (this.waiters.size > 0) this.dialMissing();
  }

  private failWaiters(error: TripleError): void {
    const waiters = [...this.waiters];
    this.waiters.clear();
    for (const waiter of waiters) waiter.onNoConnection(error);
  }

  private wrapUp(): void {
    if (this.waiters.size > 0) return;
    clearTimeout(this.dialTimer);
    for (const connection of this.all) connection.retire();
    if (this.all.size === 0) this.onDrained?.();
  }
}
