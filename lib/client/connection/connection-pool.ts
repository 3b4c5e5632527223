import type { Socket } from 'node:net';
import type { TripleError } from '../../protocol/triple-error';
import type { ClientSettings } from '../client-options';
import type { ConnectionState, ConnectionStatus, EndpointAddress } from '../invocation';
import { Backoff } from './backoff';
import { connectionLost, queueFull, unavailable } from './connection-errors';
import { Dial } from './dial';
import type { ConnectionClass, ConnectionOwner, PooledConnection } from './pooled-connection';

/** How many connections `leastBusy` compares. */
const MAX_COMPARED = 8;

/** A call that needs a connection. */
export interface Waiter<Connection> {
  readonly deadline?: number;
  /** If true, it accepts only a connection on which the peer has answered. */
  readonly needsAnswer?: boolean;
  /** True for `connect()`. Unlike a call, a probe does not keep a closing pool open. */
  readonly isProbe?: boolean;
  /** Tests for the connection that the call must use if it is still open, such as the one that holds its callback. */
  readonly belongsOn?: (connection: Connection) => boolean;
  onConnection(connection: Connection): void;
  /** Called when no connection can be had. Nothing has been sent. */
  onNoConnection(error: TripleError): void;
}

/** The connections to one address, and the calls that wait for room on them. */
export class ConnectionPool<Connection extends PooledConnection>
  implements ConnectionOwner, ConnectionStatus
{
  keepaliveInterval: number;
  dialledAt = 0;
  failure?: TripleError;
  /** True if the last dial reached a server that did not speak HTTP/2. */
  lacksHttp2 = false;
  private readonly dialling = new Set<Dial>();
  private readonly all = new Map<Connection, Dial>();
  private current: Connection[] = [];
  private readonly waiters = new Set<Waiter<Connection>>();
  private readonly backoff: Backoff;
  private turn = 0;
  private leavingUntil = 0;
  /** True if the provider announced its shutdown and has not been reached since. */
  private hasLeft = false;
  private dialTimer?: NodeJS.Timeout;
  private onDrained?: () => void;
  private closing?: Promise<void>;

  constructor(
    readonly address: EndpointAddress,
    readonly settings: ClientSettings,
    private readonly connectionClass: ConnectionClass<Connection>,
  ) {
    this.keepaliveInterval = settings.limits.keepaliveInterval;
    this.backoff = new Backoff(settings.limits.maxReconnectDelay);
  }

  get state(): ConnectionState {
    if (this.leavingUntil !== 0 && Date.now() < this.leavingUntil) return 'leaving';
    if (this.current.some(isOpen)) return 'ready';
    if (this.backoff.isFailing || this.hasLeft) return 'down';
    return this.dialling.size > 0 || this.current.some(({ isRetired }) => !isRetired) ? 'connecting' : 'idle';
  }

  /** An open connection that passes the test. */
  find(test: (connection: Connection) => boolean): Connection | undefined {
    return this.current.find((connection) => connection.checkUsable() && test(connection));
  }

  acquire(waiter: Waiter<Connection>): void {
    if (this.closing) return waiter.onNoConnection(this.closedError());
    const own = waiter.belongsOn && this.find(waiter.belongsOn);
    if (own) return waiter.onConnection(own);
    const connection = this.waiters.size === 0 ? this.leastBusy() : undefined;
    if (connection && suits(connection, waiter)) {
      if (this.current.length < this.settings.limits.connections) this.dialMissing();
      return waiter.onConnection(connection);
    }
    const { maxQueuedCalls } = this.settings.limits;
    if (this.waiters.size >= Math.max(1, maxQueuedCalls))
      return waiter.onNoConnection(queueFull(maxQueuedCalls));
    // If the next dial would come after the deadline, the caller should get the cause and not a timeout.
    if ((waiter.deadline ?? Infinity) < this.backoff.nextAttemptAt && this.state === 'down')
      return waiter.onNoConnection(this.failure!);
    this.waiters.add(waiter);
    this.serveWaiters();
  }

  async connect(): Promise<void> {
    await new Promise((onConnection, onNoConnection) =>
      this.acquire({ needsAnswer: true, isProbe: true, onConnection, onNoConnection }),
    );
  }

  withdraw(waiter: Waiter<Connection>): void {
    if (this.waiters.delete(waiter) && this.closing) this.closeIfDrained();
  }

  close(): Promise<void> {
    this.closing ??= new Promise((resolve) => (this.onDrained = resolve));
    this.failWaiters(this.closedError(), ({ isProbe }) => isProbe === true);
    this.closeIfDrained();
    return this.closing;
  }

  onChange(changed: Connection): void {
    if (changed.isReady) this.all.get(changed)?.finish();
    if (isOpen(changed)) {
      this.backoff.succeeded();
      this.hasLeft = this.lacksHttp2 = false;
      this.failure = undefined;
    }
    this.serveWaiters();
    if (this.closing) this.closeIfDrained();
  }

  onLeaving(ms: number): void {
    // Ignore it if another connection is open. A server that is shutting down says so on every connection.
    if (this.current.some(isOpen)) return;
    this.hasLeft = true;
    this.leavingUntil = Date.now() + ms;
  }

  onClosed(connection: Connection): void {
    this.all.get(connection)?.finish();
    this.all.delete(connection);
    this.current = this.current.filter((other) => other !== connection);
    if (!connection.hasAnswered) this.onDialFailed(connection.lossError(), true);
    this.onChange(connection);
  }

  private serveWaiters(): void {
    for (const waiter of this.waiters) {
      const connection = this.leastBusy();
      if (!connection) return this.dialMissing();
      if (!suits(connection, waiter)) return connection.probe?.();
      this.waiters.delete(waiter);
      waiter.onConnection((waiter.belongsOn && this.find(waiter.belongsOn)) ?? connection);
    }
  }

  private onDialFailed(error: TripleError, wasAccepted: boolean): void {
    if (this.closing && this.waiters.size === 0) return;
    const isKnown = wasAccepted && this.lacksHttp2 && this.settings.options.protocol === 'http';
    this.failure = error;
    this.lacksHttp2 = wasAccepted;
    this.backoff.failed();
    // Don't report it again when a server is known to speak only HTTP/1.1.
    if (!isKnown) this.settings.events.failed(error);
    if (this.dialling.size === 0 && !this.current.some((other) => other.checkUsable()))
      this.failWaiters(error);
  }

  /**
   * Returns the least busy of the next few connections that have room. Comparing only a few keeps a call's cost
   * constant.
   */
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
    const missing = this.settings.limits.connections - this.current.length - this.dialling.size;
    if (this.dialTimer || missing <= 0) return;
    const wait = this.backoff.nextAttemptAt - Date.now();
    if (wait > 0) {
      if (this.waiters.size > 0) this.dialTimer = setTimeout(() => this.onDialTime(), wait);
      return;
    }
    this.dialledAt = Date.now();
    for (let count = 0; count < missing; count++) {
      const dial = new Dial(this.address, this.settings, this.connectionClass.ALPNProtocols);
      this.dialling.add(dial);
      dial.connected.then(
        (socket) => this.adopt(dial, socket),
        (cause) => this.abandon(dial, cause),
      );
    }
  }

  private adopt(dial: Dial, socket: Socket): void {
    let connection: Connection;
    try {
      connection = new this.connectionClass(this, socket);
    } catch (cause) {
      socket.destroy();
      return this.abandon(dial, cause);
    }
    this.dialling.delete(dial);
    this.all.set(connection, dial);
    this.current = [...this.current, connection];
    this.onChange(connection);
  }

  private abandon(dial: Dial, cause: unknown): void {
    dial.finish();
    this.dialling.delete(dial);
    this.onDialFailed(connectionLost(this.address, false, cause), false);
    if (this.waiters.size > 0) this.dialMissing();
    else if (this.closing) this.closeIfDrained();
  }

  private onDialTime(): void {
    this.dialTimer = undefined;
    if (this.waiters.size > 0) this.dialMissing();
  }

  private failWaiters(error: TripleError, isMeant = (_: Waiter<Connection>): boolean => true): void {
    const waiters = [...this.waiters].filter(isMeant);
    for (const waiter of waiters) this.waiters.delete(waiter);
    for (const waiter of waiters) waiter.onNoConnection(error);
  }

  private closedError(): TripleError {
    return unavailable('Closed the connection to', this.address, 'no longer in use');
  }

  private closeIfDrained(): void {
    if (this.waiters.size > 0) return;
    clearTimeout(this.dialTimer);
    for (const dial of this.dialling) dial.abort('no longer in use');
    for (const connection of this.all.keys()) connection.retire();
    if (this.all.size + this.dialling.size === 0) this.onDrained?.();
  }
}

function isOpen(connection: PooledConnection): boolean {
  return connection.hasAnswered && connection.checkUsable();
}

function suits(connection: PooledConnection, { needsAnswer }: Waiter<never>): boolean {
  return connection.hasAnswered || !needsAnswer;
}
