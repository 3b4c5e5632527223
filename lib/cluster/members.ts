import type { ClientSettings } from '../client/client-options';
import { addressKey } from '../protocol/address';
import { Member } from './member';
import type { TripleProvider } from './provider';

/** The addresses that a client's services use. Each is closed when the last service lets go of it. */
export class Members {
  private readonly byKey = new Map<string, { member: Member; users: number }>();
  private readonly closing = new Set<Promise<void>>();

  constructor(private readonly settings: ClientSettings) {}

  acquire(provider: TripleProvider): Member {
    const key = `${provider.protocol ?? 'tri'} ${addressKey(provider)}`;
    const entry = this.byKey.get(key) ?? { member: new Member(key, provider, this.settings), users: 0 };
    this.byKey.set(key, entry);
    entry.users++;
    return entry.member;
  }

  /** The calls that are running there finish first. */
  release(member: Member): void {
    if (--this.byKey.get(member.key)!.users > 0) return;
    this.byKey.delete(member.key);
    const closed = member.endpoint.close().finally(() => this.closing.delete(closed));
    this.closing.add(closed);
  }

  async whenClosed(): Promise<void> {
    await Promise.all(this.closing);
  }
}
