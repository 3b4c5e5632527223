import {
  BehaviorSubject,
  filter,
  firstValueFrom,
  type Observable,
  retry,
  switchMap,
  take,
  throwError,
  timeout,
} from 'rxjs';
import { pause } from '../support/pause';
import { formatAddress } from '../protocol/address';
import type { TransportLogger } from '../support/logger';
import { messageOf } from '../protocol/triple-error';
import { RegistryContention, RegistryRefusal, type RegistrySettings } from './registry';

export const RETRY_MS = 1000;
const MAX_RETRY_MS = 30_000;

type Write<Connection> = (connection: Connection) => Promise<unknown>;

/** Outlives the connections to a registry: entries are written again, and watches set again, on each new one. */
export abstract class Session<Connection> {
  /** Why the last attempt to connect failed, where that is known. */
  protected failure?: string;
  private readonly connections = new BehaviorSubject<Connection | undefined>(undefined);
  private readonly live = this.connections.pipe(filter((connection) => connection !== undefined));
  private readonly writes: Write<Connection>[] = [];
  private readonly description: string;
  private newest?: Connection;

  constructor(
    product: string,
    protected readonly settings: RegistrySettings,
    protected readonly logger: TransportLogger,
  ) {
    this.description = `${product} at ${settings.servers.map(formatAddress).join(',')}`;
  }

  protected get isConnected(): boolean {
    return this.connections.value !== undefined;
  }

  ready(): Promise<Connection> {
    return firstValueFrom(this.reached());
  }

  /** Writes now, and again for each later session, in case the registry has dropped the entry or lost its data. */
  async keep(write: Write<Connection>): Promise<void> {
    const connection = await this.ready();
    try {
      await write(connection);
    } catch (error) {
      if (!(error instanceof RegistryContention)) throw error;
      this.writeLater(connection, write, error, RETRY_MS);
    }
    this.writes.push(write);
  }

  /** Fails only if the registry cannot be reached at first, or refuses. */
  watch<Value>(watchOn: (connection: Connection) => Observable<Value>): Observable<Value> {
    const values = this.live.pipe(
      switchMap(watchOn),
      retry({
        delay: (error) => (error instanceof RegistryRefusal ? throwError(() => error) : pause(RETRY_MS)),
      }),
    );
    return this.reached().pipe(switchMap(() => values));
  }

  protected onConnected(connection: Connection): void {
    const isNew = connection !== this.newest;
    this.newest = connection;
    this.failure = undefined;
    this.connections.next(connection);
    if (isNew) void this.restore(connection);
  }

  protected onDisconnected(): void {
    if (!this.isConnected) return;
    this.logger.warn(`Lost the connection to ${this.description}`);
    this.connections.next(undefined);
  }

  protected onClosed(): void {
    this.newest = undefined;
    this.connections.next(undefined);
  }

  private reached(): Observable<Connection> {
    const { connectTimeout } = this.settings;
    const unreachable = (): never => {
      const cause = this.failure ? `: ${this.failure}` : '';
      throw new Error(`Cannot reach ${this.description} within ${connectTimeout} ms${cause}`);
    };
    return this.live.pipe(take(1), timeout({ first: connectTimeout, with: unreachable }));
  }

  private async restore(connection: Connection): Promise<void> {
    for (const write of [...this.writes]) await this.rewrite(connection, write, RETRY_MS);
  }

  private async rewrite(connection: Connection, write: Write<Connection>, nextDelay: number): Promise<void> {
    if (this.newest !== connection) return;
    await write(connection).catch((error) => this.writeLater(connection, write, error, nextDelay));
  }

  private writeLater(connection: Connection, write: Write<Connection>, error: unknown, delay: number): void {
    if (this.newest !== connection) return;
    this.logger.warn(
      `Registering with ${this.description} failed, and will be tried again: ${messageOf(error)}`,
    );
    setTimeout(() => void this.rewrite(connection, write, Math.min(2 * delay, MAX_RETRY_MS)), delay).unref();
  }
}
