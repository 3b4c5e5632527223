import { catchError, EMPTY, filter, from, merge, mergeMap, Observable, repeat, share, switchMap } from 'rxjs';
import { pause } from '../../support/pause';
import type { ConfigEntry, ConfigKey } from './nacos-payload';
import type { NacosConnection } from './nacos-connection';

/** A push can be lost, so every entry is compared again this often, as in Nacos's Java client. */
const COMPARE_EVERY_MS = 180_000;
const LISTEN = 'ConfigBatchListenRequest';

/** Follows the entries that are watched on one connection. */
export class ConfigListener {
  private readonly watched = new Set<ConfigKey & { md5: string }>();
  private readonly changes: Observable<ConfigKey>;

  constructor(private readonly connection: NacosConnection) {
    const missed = pause(COMPARE_EVERY_MS).pipe(
      switchMap(() => from(this.compare()).pipe(catchError(() => EMPTY))),
      repeat(),
      mergeMap((keys) => keys),
    );
    this.changes = merge(connection.pushed<ConfigKey>('ConfigChangeNotifyRequest'), missed).pipe(share());
  }

  /** Emits the entry's text, and again after each change. Unsubscribing cancels the listening. */
  watch(key: ConfigKey, read: () => Promise<ConfigEntry>): Observable<string | undefined> {
    const { connection, watched } = this;
    const name = JSON.stringify(key);
    return new Observable((subscriber) => {
      const context = { ...key, md5: '' };
      const request = (listen: boolean): object => ({ listen, configListenContexts: [context] });
      watched.add(context);
      subscriber.add(() => {
        watched.delete(context);
        connection.cancel(name, LISTEN, request(false));
      });
      const changes = this.changes.pipe(
        filter(({ dataId, group }) => dataId === key.dataId && group === key.group),
      );
      return merge(changes, [key])
        .pipe(
          switchMap(async () => {
            // Listen before reading, so that no change between the two requests is missed.
            await connection.inTurn(name, () => connection.request(LISTEN, request(true)));
            return read();
          }),
        )
        .subscribe({
          next({ content, md5 }) {
            context.md5 = md5 ?? '';
            subscriber.next(content);
          },
          error: (error) => subscriber.error(error),
        });
    });
  }

  private async compare(): Promise<readonly ConfigKey[]> {
    const request = { listen: true, configListenContexts: [...this.watched] };
    return (
      (await this.connection.request<{ changedConfigs?: ConfigKey[] }>(LISTEN, request)).changedConfigs ?? []
    );
  }
}
