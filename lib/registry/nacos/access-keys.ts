import { defer, firstValueFrom, timeout } from 'rxjs';
import { messageOf } from '../../protocol/triple-error';
import type { RegistryOptions, TripleNacosCredentials } from '../registry-options';

/** How long before they expire keys are renewed, as in Nacos's Java client. */
const RENEW_EARLY_MS = 180_000;
/** The minimum time between calls of `nacosCredentials`, however soon the keys expire or are refused. */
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

  /**
   * Returns the current keys. While they are valid, they are renewed in the background, and a failed renewal is
   * ignored.
   */
  async get(): Promise<TripleNacosCredentials> {
    const { keys } = this;
    const now = Date.now();
    if (keys && (now < this.renewAt || now < this.fetchedAt + MIN_USE_MS)) return keys;
    const renewed = this.renew();
    if (!keys || now >= expiryOf(keys)) return renewed;
    renewed.catch(() => undefined);
    return keys;
  }

  /** Gets new keys after Nacos has refused these. Returns false if there are no others to try. */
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
