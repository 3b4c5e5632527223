import {
  BehaviorSubject,
  defer,
  distinctUntilChanged,
  filter,
  firstValueFrom,
  map,
  merge,
  type Observable,
  ReplaySubject,
  startWith,
  Subject,
  switchMap,
  take,
  takeUntil,
  tap,
  throwIfEmpty,
  timeout,
} from 'rxjs';
import { formatAddress, type TripleAddress } from '../protocol/address';
import { messageOf } from '../protocol/triple-error';
import type { TransportLogger } from '../support/logger';
import { FAST_RETRY, retryWithBackoff, SLOW_RETRY } from '../support/retry';
import { SharedWatches } from '../support/shared-watches';
import { warnOnce } from '../support/warn-once';
import { RegistryContention, RegistryRefusal } from './registry';
import type { RegistrySettings } from './registry-settings';
import type { RegistryStatus } from './registry-status';

/**
 * How long a watch stays open without subscribers. They resubscribe whenever a list changes, which should not cause a
 * new read.
 */
export const WATCH_LINGER_MS = 1000;

type Action<Connection, Result = unknown> = (connection: Connection) => Promise<Result>;

/**
 * A `listing` registers this process. A `withdrawal` removes a listing, and is forgotten once it is written. `data` is
 * anything else.
 */
export type EntryKind = 'listing' | 'withdrawal' | 'data';

interface Entry<Connection> {
  readonly key: string;
  readonly kind: EntryKind;
  readonly write: Action<Connection>;
  /** The latest write of this key. The next one waits for it. */
  turn: Promise<unknown>;
  writtenOn?: Connection;
  /** True if `keep` has already reported a failure, so that later ones need no warning. */
  isReported?: boolean;
}

class ConnectionLoss extends Error {}

/**
 * A connection to a registry that survives reconnects: it writes its entries and sets its watches again on each new
 * connection.
 */
export abstract class Session<Connection> {
  readonly renewals = new Subject<void>();
  readonly closed = new ReplaySubject<void>(1);
  private readonly connections = new BehaviorSubject<Connection | undefined>(undefined);
  private readonly live = this.connections.pipe(filter((connection) => connection !== undefined));
  private readonly entries = new Map<string, Entry<Connection>>();
  private readonly writes = new Subject<void>();
  private watches = new SharedWatches(WATCH_LINGER_MS, this.closed);
  private state: 'unused' | 'open' | 'closed' = 'unused';
  private newest?: Connection;
  /** Why the last attempt to connect failed, where that is known. */
  private failure?: string;

  constructor(
    protected readonly settings: RegistrySettings,
    private readonly status: RegistryStatus,
    protected readonly logger: TransportLogger,
  ) {}

  /** Whether the newest connection holds a listing: now, and after each change. */
  get listed(): Observable<boolean> {
    return this.watchEntryTest((entries) =>
      entries.some(({ kind, writtenOn }) => kind === 'listing' && writtenOn && writtenOn === this.newest),
    );
  }

  /** Whether the newest connection has had every entry: now, and after each change. */
  protected get upToDate(): Observable<boolean> {
    return this.watchEntryTest((entries) => entries.every(({ writtenOn }) => writtenOn === this.newest));
  }

  protected get isConnected(): boolean {
    return this.connections.value !== undefined;
  }

  /** Runs an action on the current connection. It retries transient errors until the registry's `timeout` is over. */
  run<Result>(action: Action<Connection, Result>): Promise<Result> {
    const deadline = Date.now() + this.settings.connectTimeout;
    return firstValueFrom(
      this.awaitConnection().pipe(
        switchMap((connection) => this.whileConnected(connection, action)),
        retryWithBackoff({ ...FAST_RETRY, isAwaited: true }, (error, { failures, delay }) => {
          // Allow one retry past the timeout, because a node that hangs can use it all up before the others are tried.
          const hasOthers = error instanceof ConnectionLoss && this.settings.servers.length > 1;
          this.checkRetry(error, delay, hasOthers && failures === 1 ? Infinity : deadline);
        }),
      ),
    );
  }

  /**
   * Writes now, and again for each later session, in case the registry has dropped the entry or lost its data.
   * It takes the place of the key's earlier write.
   */
  async keep(key: string, write: Action<Connection>, kind: EntryKind = 'data'): Promise<void> {
    const turn = this.entries.get(key)?.turn ?? Promise.resolve();
    const entry: Entry<Connection> = { key, kind, write, turn };
    this.entries.set(key, entry);
    try {
      await this.run((connection) => this.write(entry, connection));
    } catch (error) {
      entry.isReported = true;
      this.rewrite(entry);
      if (!(error instanceof RegistryContention)) throw error;
      this.warnOfWrite(error);
    }
  }

  /**
   * Watches a key, with one shared watch for all subscribers. It fails only if the registry refuses, or gives no first
   * value in time.
   */
  watch<Value>(key: string, watchOn: (connection: Connection) => Observable<Value>): Observable<Value> {
    const values = this.live.pipe(
      switchMap((connection) => this.watches.of(key, () => watchOn(connection).pipe(takeUntil(this.closed)))),
    );
    return defer(() => {
      let deadline = Date.now() + this.settings.connectTimeout;
      return this.awaitConnection().pipe(
        switchMap(() =>
          values.pipe(
            tap(() => (deadline = Infinity)),
            retryWithBackoff(FAST_RETRY, (error, { delay }) => this.checkRetry(error, delay, deadline)),
          ),
        ),
      );
    });
  }

  /** Starts connecting. */
  protected abstract open(): void;

  /** Call this for each new connection. It may replace one that still works. */
  protected onConnected(connection: Connection, node: TripleAddress): void {
    const isRenewal = this.newest !== undefined && this.newest !== connection;
    // Clear the old connection first, or a watch that is set during the renewal would use it.
    if (this.isConnected) this.connections.next(undefined);
    this.newest = connection;
    this.failure = undefined;
    this.watches = new SharedWatches(WATCH_LINGER_MS, this.closed);
    this.status.update(this, { state: 'connected', node: formatAddress(node) });
    if (isRenewal) this.renewals.next();
    this.connections.next(connection);
    this.writes.next();
    for (const entry of this.entries.values()) this.rewrite(entry);
  }

  /** Call this when the connection is lost, or an attempt to connect has failed. */
  protected onDisconnected(failure: string | undefined): void {
    this.failure = failure;
    this.status.update(this, { state: this.newest ? 'lost' : 'connecting', error: failure });
    if (this.isConnected) this.connections.next(undefined);
  }

  protected onClosed(): void {
    this.state = 'closed';
    this.status.update(this, { state: 'idle' });
    this.entries.clear();
    this.writes.next();
    this.connections.next(undefined);
    this.connections.complete();
    this.closed.next();
  }

  private watchEntryTest(test: (entries: Entry<Connection>[]) => boolean): Observable<boolean> {
    return this.writes.pipe(
      startWith(undefined),
      map(() => test([...this.entries.values()])),
      distinctUntilChanged(),
    );
  }

  private awaitConnection(): Observable<Connection> {
    const { connectTimeout, description } = this.settings;
    const unreachable = (): never => {
      const cause = this.failure ? `: ${this.failure}` : '';
      throw new Error(`Cannot reach ${description} within ${connectTimeout} ms${cause}`);
    };
    return defer(() => {
      if (this.state === 'unused') {
        this.open();
        this.state = 'open';
        this.status.update(this, { state: 'connecting' });
      }
      return this.live;
    }).pipe(
      take(1),
      timeout({ first: connectTimeout, with: unreachable }),
      throwIfEmpty(() => new Error(`The connection to ${description} has been closed`)),
    );
  }

  private endOf(connection: Connection): Observable<unknown> {
    return this.connections.pipe(filter((current) => current !== connection));
  }

  /**
   * Runs an action, and rejects if the connection is lost first. Requests on a lost connection may never be answered.
   */
  private whileConnected<Result>(
    connection: Connection,
    action: Action<Connection, Result>,
  ): Promise<Result> {
    const loss = this.endOf(connection).pipe(
      map((): never => {
        throw new ConnectionLoss(`Lost the connection to ${this.settings.description}`);
      }),
    );
    return firstValueFrom(
      merge(
        loss,
        defer(() => action(connection)),
      ),
    );
  }

  /** Throws the error if it is not worth another try. */
  private checkRetry(error: unknown, delay: number, deadline: number): void {
    const isFinal = error instanceof RegistryRefusal || error instanceof RegistryContention;
    if (isFinal || this.state !== 'open' || Date.now() + delay > deadline) throw error;
  }

  private write(entry: Entry<Connection>, connection: Connection): Promise<void> {
    const isCurrent = (): boolean => this.entries.get(entry.key) === entry;
    const written = entry.turn.then(async () => {
      if (!isCurrent() || entry.writtenOn === connection) return;
      await this.whileConnected(connection, entry.write);
      entry.writtenOn = connection;
      entry.isReported = false;
      if (entry.kind === 'withdrawal' && isCurrent()) this.entries.delete(entry.key);
      this.writes.next();
    });
    entry.turn = written.catch(() => undefined);
    return written;
  }

  /** Retries a write for as long as this connection lasts. The next connection writes every entry again anyway. */
  private rewrite(entry: Entry<Connection>): void {
    const connection = this.connections.value;
    if (connection === undefined) return;
    defer(() => this.write(entry, connection))
      .pipe(
        retryWithBackoff(SLOW_RETRY, (error, { failures }) => {
          if (failures > 1 && !entry.isReported) this.warnOfWrite(error);
        }),
        takeUntil(this.endOf(connection)),
      )
      .subscribe();
  }

  private warnOfWrite(error: unknown): void {
    warnOnce(
      this.logger,
      `Writing to ${this.settings.description} failed, and will be tried again: ${messageOf(error)}`,
    );
  }
}
