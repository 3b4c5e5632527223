import type { ClientSettings } from '../client/client-options';
import { createEndpoint } from '../client/create-endpoint';
import type { Endpoint } from '../client/invocation';
import { formatAddress } from '../protocol/address';
import type { TripleProvider } from './provider';

/** One address with its load, shared by every service that is offered there. */
export interface Member {
  readonly key: string;
  readonly endpoint: Endpoint;
  activeCalls: number;
  /** A moving average, in ms. */
  responseTime: number;
  users: number;
  isProbing: boolean;
}

/** A provider of one service. */
export interface Candidate {
  readonly provider: TripleProvider;
  readonly member: Member;
  /** The round-robin balancer's running score. */
  credit: number;
}

export class Members {
  private readonly byKey = new Map<string, Member>();
  private readonly closing = new Set<Promise<void>>();

  constructor(private readonly settings: ClientSettings) {}

  get all(): Member[] {
    return [...this.byKey.values()];
  }

  acquire(provider: TripleProvider): Member {
    const key = `${provider.protocol ?? 'tri'}${provider.secure ? 's' : ''}://${formatAddress(provider)}`;
    let member = this.byKey.get(key);
    if (!member) {
      member = {
        key,
        endpoint: createEndpoint(provider, this.settings),
        activeCalls: 0,
        responseTime: 0,
        users: 0,
        isProbing: false,
      };
      this.byKey.set(key, member);
    }
    member.users++;
    return member;
  }

  /** The calls that are running there finish first. */
  release(member: Member): void {
    if (--member.users > 0) return;
    this.byKey.delete(member.key);
    const closed = member.endpoint.close().finally(() => this.closing.delete(closed));
    this.closing.add(closed);
  }

  async whenClosed(): Promise<void> {
    await Promise.all(this.closing);
  }
}

/** One that is not gets tried in the background, so that no call has to find out whether it is back. */
export function isReachable({ member }: Candidate): boolean {
  if (member.endpoint.isReachable) return true;
  if (member.isProbing) return false;
  member.isProbing = true;
  const done = (): void => void (member.isProbing = false);
  member.endpoint.connect().then(done, done);
  return false;
}
