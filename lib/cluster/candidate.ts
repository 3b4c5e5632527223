import type { AdaptiveScore } from './balancing/adaptive-score';
import { Semaphore } from './calling/semaphore';
import type { Ejection, FailureRun } from './health/provider-health';
import type { Subchannel } from './subchannel';
import type { TripleProvider } from './provider';

/** A provider of one service, as the latest list and rules describe it. */
export interface Candidate {
  readonly provider: TripleProvider;
  readonly subchannel: Subchannel;
  readonly stats: ProviderStats;
  /** The method's name, if `provider.weight` is the weight for that method only. */
  readonly weightedFor?: string;
}

/** What the client has learnt of one provider of one service. It lasts for as long as the provider stays listed. */
export class ProviderStats {
  inFlight = 0;
  /** The round-robin balancer's running scores, by `weightedFor`. */
  readonly credits = new Map<string | undefined, number>();
  /** Set by the first call under the `adaptive` balancer. */
  adaptive?: AdaptiveScore;
  run?: FailureRun;
  /** The latest ejection. It is kept after it has ended, so that the next one can last longer. */
  ejection?: Ejection;
  private readonly actives = new Map<string, Semaphore>();

  hasRoomFor(method: string, limit: number): boolean {
    return this.actives.get(method)?.hasRoom(limit) ?? true;
  }

  /** The calls of a method that count against `actives`. */
  activesOf(method: string): Semaphore {
    if (!this.actives.has(method)) this.actives.set(method, new Semaphore(() => this.actives.delete(method)));
    return this.actives.get(method)!;
  }
}

/** Returns whether a call can expect a connection at once. If not, it starts connecting in the background. */
export function checkReachable({ subchannel }: Candidate): boolean {
  return subchannel.checkReachable();
}

/** False while it is ejected, until it is due for a trial call. */
export function isAdmitted({ stats: { ejection } }: Candidate): boolean {
  return !ejection?.isInForce || Date.now() >= ejection.until;
}

/** Returns whether the provider is reachable and not ejected. Like `checkReachable`, it may start connecting. */
export function checkAvailable(candidate: Candidate): boolean {
  return checkReachable(candidate) && isAdmitted(candidate);
}
