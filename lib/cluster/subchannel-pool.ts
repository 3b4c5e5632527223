import type { ClientSettings } from '../client/client-options';
import { addressKey } from '../protocol/address';
import { Subchannel } from './subchannel';
import type { TripleProvider } from './provider';

/** One `Subchannel` for each address that a client's services use. It is closed when the last service releases it. */
export class SubchannelPool {
  private readonly byKey = new Map<string, { subchannel: Subchannel; users: number }>();
  private readonly closing = new Set<Promise<void>>();

  constructor(
    private readonly settings: ClientSettings,
    private readonly isQuiet = false,
  ) {}

  acquire(provider: TripleProvider): Subchannel {
    const key = `${provider.protocol ?? 'tri'} ${addressKey(provider)}`;
    const entry = this.byKey.get(key) ?? {
      subchannel: new Subchannel(key, provider, this.settings, this.isQuiet),
      users: 0,
    };
    this.byKey.set(key, entry);
    entry.users++;
    return entry.subchannel;
  }

  /** After the last release, the connections close once their running calls have finished. */
  release(subchannel: Subchannel): void {
    if (--this.byKey.get(subchannel.key)!.users > 0) return;
    this.byKey.delete(subchannel.key);
    const closed = subchannel.endpoint.close().finally(() => this.closing.delete(closed));
    this.closing.add(closed);
  }

  async whenClosed(): Promise<void> {
    await Promise.all(this.closing);
  }
}
