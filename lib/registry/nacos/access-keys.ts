import { defer, firstValueFrom, timeout } from 'rxjs';
import { messageOf } from '../../protocol/triple-error';
import type { RegistryOptions, TripleNacosCredentials } from '../registry-options';

/** As in Nacos's Java client. */
const RENEW_EARLY_MS = 180_000;
/** However soon the keys expire or are refused, the function is not called more often. */
const MIN_USE_MS = 1000;

/** Keeps the keys that the option `nacosCredentials` gave, until they are about to expire or Nacos refuses them. */
export class AccessKeys {
  private keys?: TripleNacosCredentials;
  private fetching?: Promise<TripleNacosCredentials>;
  private fetchedAt = 0;
  private renewAt = 0;

  constructor(
    private readonly source: NonNullable<RegistryOptions['nacosCredentials']>,
    private readonly timeoutMs: number,
  ) {}

  /** While keys are still valid, no request waits for their renewal, or fails with it. */
  async get(): Promise<TripleNacosCredentials> {
    const { keys } = this;
    const now = Date.now();
    if (keys && (now < this.renewAt || now < this.fetchedAt + MIN_USE_MS)) return keys;
    const renewed = this.renew();
    if (!keys || now >= expiryOf(keys)) return renewed;
    renewed.catch(() => undefined);
    return keys;
  }

  /** After a refusal. False if there are no other keys to try. */
  async replace(refused: TripleNacosCredentials): Promise<boolean> {
    const isRecent = Date.now() < this.fetchedAt + MIN_USE_MS;
    if (this.fetching || (this.keys === refused && !isRecent)) await this.renew();
    return this.keys !== refused;
  }

  private renew(): Promise<TripleNacosCredentials> {
    return (this.fetching ??= this.fetch().finally(() => {
      this.fetching = undefined;
      this.fetchedAt = Date.now();
    }));
  }

  private async fetch(): Promise<TripleNacosCredentials> {
    const given = defer(async () => this.source()).pipe(timeout(this.timeoutMs));
    const keys = await firstValueFrom(given).catch((error) => {
      throw new Error(`The option nacosCredentials failed: ${messageOf(error)}`);
    });
    if (![keys?.accessKey, keys?.secretKey].every((key) => key && typeof key === 'string'))
      throw new Error('The option nacosCredentials must give an accessKey and a secretKey');
    const life = expiryOf(keys) - Date.now();
    this.renewAt = Date.now() + Math.max(life - RENEW_EARLY_MS, life / 2);
    return (this.keys = { ...keys });
  }
}

function expiryOf({ expiration }: TripleNacosCredentials): number {
  return new Date(expiration ?? NaN).getTime() || Infinity;
}
