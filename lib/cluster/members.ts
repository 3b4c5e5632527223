import type { ClientSettings } from '../client/client-options';
import { createEndpoint } from '../client/create-endpoint';
import type { Endpoint, EndpointAddress } from '../client/invocation';
import { addressKey } from '../protocol/address';
import type { TripleProvider } from './provider';

/** One address with its load, shared by every service that is offered there. */
export interface Member {
  readonly key: string;
  /** For interceptors, so without the provider's parameters, which may hold secrets. */
  readonly address: EndpointAddress;
  readonly endpoint: Endpoint;
  activeCalls: number;
  /** A moving average, in ms. */
  responseTime: number;
  users: number;
  isProbing: boolean;
  /** As far as attempts with a timeout have seen. */
  isConnected: boolean;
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

  acquire(provider: TripleProvider): Member {
    const { host, port, socketPath, servername, protocol = 'tri' } = provider;
    const key = `${protocol} ${addressKey(provider)}`;
    let member = this.byKey.get(key);
    if (!member) {
      member = {
        key,
        address: {
          host,
          port,
          protocol,
          ...(socketPath && { socketPath }),
          ...(servername && { servername }),
        },
        endpoint: createEndpoint(provider, this.settings),
        activeCalls: 0,
        responseTime: 0,
        users: 0,
        isProbing: false,
        isConnected: false,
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

/** One that cannot be reached gets tried in the background, so that no call has to find out whether it is back. */
export function isUsable({ member }: Candidate): boolean {
  if (member.endpoint.isLeaving) return false;
  if (member.endpoint.isReachable) return true;
  if (member.isProbing) return false;
  member.isProbing = true;
  const done = (): void => void (member.isProbing = false);
  member.endpoint.connect().then(done, done);
  return false;
}
