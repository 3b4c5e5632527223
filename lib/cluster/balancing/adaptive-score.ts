import type { Outcome } from '../../client/invocation';
import { LOAD_KEY, readLoadReport } from '../../protocol/load-report';

/** Dubbo's default, for a method that has no timeout. */
const DEFAULT_TIMEOUT_MS = 1000;

/** What the `adaptive` balancer knows of one provider. It scores as Dubbo's `AdaptiveMetrics` does; lower is better. */
export class AdaptiveScore {
  /** The CPU load that the provider last reported. */
  load?: number;
  private calls = 0;
  private successes = 0;
  private pickedAt = 0;
  private scoredAt = 0;
  private lastMs = 0;
  private averageMs = 0;
  private hasJustAnswered = false;

  onPick(): void {
    this.calls++;
    this.pickedAt = Date.now();
  }

  onEnd({ readTrailers }: Outcome, hasFailed: boolean, ms: number): void {
    if (!hasFailed) this.successes++;
    this.load = readLoadReport(readTrailers?.().get(LOAD_KEY)) ?? this.load;
    this.hasJustAnswered = true;
    this.addLatency(ms);
  }

  /** `usualLoad` is used if the provider reports no load. In Java, such a provider would win every call. */
  score(weight: number, inFlight: number, timeout: number, usualLoad = 0): number {
    const period = timeout === Infinity ? DEFAULT_TIMEOUT_MS : timeout;
    const now = Date.now();
    if (now - this.pickedAt > 2 * period) return 0;
    // Penalise the provider that has just answered, so that equal providers take turns. The penalty then fades.
    const halvings = 1 + Math.floor(Math.max(0, now - this.scoredAt) / period);
    this.addLatency(this.hasJustAnswered ? 2 * period : this.lastMs / 2 ** halvings);
    this.hasJustAnswered = false;
    this.scoredAt = now;
    // One is added to the load, so that the other terms still count on idle machines.
    const cost = ((this.load ?? usualLoad) + 1) * (Math.sqrt(this.averageMs) + 1) * (inFlight + 1);
    return cost / ((this.successes / (this.calls + 1)) * weight + 1);
  }

  private addLatency(ms: number): void {
    this.lastMs = ms;
    this.averageMs = (this.averageMs + ms) / 2;
  }
}
