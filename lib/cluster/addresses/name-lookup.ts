import dns from 'node:dns/promises';
import { isIP } from 'node:net';
import { Observable } from 'rxjs';
import { messageOf } from '../../protocol/triple-error';
import type { TransportLogger } from '../../support/logger';
import { startTimer, within } from '../../support/timers';

/** The minimum time between look-ups that failures trigger. It is also the longest that a call waits for one. */
const REFRESH_INTERVAL_MS = 1000;

/**
 * Follows the addresses of one DNS name. If a look-up fails, it keeps the last addresses.
 * https://github.com/grpc/grpc/blob/master/doc/naming.md
 */
export class NameLookup {
  /** Why the last look-up failed. */
  failure?: string;
  private addresses: readonly string[] = [];
  private running?: Promise<void>;
  private timer?: NodeJS.Timeout;
  private refreshedAt = -Infinity;
  private onChange?: (addresses: readonly string[]) => void;

  constructor(
    private readonly name: string,
    private readonly nameServer: string | undefined,
    private readonly refreshInterval: number,
    private readonly logger: TransportLogger,
  ) {}

  /** Emits after the first look-up, whatever its outcome, and then on each change. For one subscriber at a time. */
  watch(): Observable<readonly string[]> {
    return new Observable((subscriber) => {
      let last: string | undefined;
      this.onChange = (addresses) => {
        const text = [...addresses].sort().join();
        if (text !== last) subscriber.next(addresses);
        last = text;
      };
      void this.lookUp();
      return () => {
        this.onChange = undefined;
        clearTimeout(this.timer);
      };
    });
  }

  /** Looks the name up now. If it has just done so, it schedules a look-up instead and returns nothing. */
  refresh(): Promise<void> | undefined {
    if (!this.running) {
      const wait = this.refreshedAt + REFRESH_INTERVAL_MS - performance.now();
      if (wait > 0) return void this.schedule(Math.min(wait, this.refreshInterval));
      this.refreshedAt = performance.now();
    }
    return within(REFRESH_INTERVAL_MS, this.lookUp());
  }

  private lookUp(): Promise<void> {
    clearTimeout(this.timer);
    return (this.running ??= this.resolve()
      .then(
        (addresses) => {
          this.addresses = addresses;
          this.failure = undefined;
        },
        (error) => {
          if (this.failure === undefined)
            this.logger.warn(`Cannot resolve ${this.name}: ${messageOf(error)}`);
          this.failure = messageOf(error);
        },
      )
      .then(() => {
        this.running = undefined;
        this.schedule(
          Math.min(this.refreshInterval, this.failure === undefined ? Infinity : REFRESH_INTERVAL_MS),
        );
        this.onChange?.(this.addresses);
      }));
  }

  private schedule(delay: number): void {
    clearTimeout(this.timer);
    if (this.onChange) this.timer = startTimer(() => void this.lookUp(), delay)?.unref();
  }

  private async resolve(): Promise<string[]> {
    const { name, nameServer } = this;
    if (isIP(name)) return [name];
    if (!nameServer) return (await dns.lookup(name, { all: true })).map(({ address }) => address);
    const resolver = new dns.Resolver();
    resolver.setServers([nameServer]);
    const answers = await Promise.allSettled([resolver.resolve4(name), resolver.resolve6(name)]);
    const addresses = answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []));
    if (addresses.length === 0 && answers[0].status === 'rejected') throw answers[0].reason;
    return addresses;
  }
}
