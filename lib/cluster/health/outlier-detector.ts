import type { TransportLogger } from '../../support/logger';
import type { Candidate, ProviderStats } from '../candidate';
import { providerChanged } from '../cluster-events';
import type { TripleEjectionOptions } from '../cluster-options';
import type { FailureRun, CallCounts } from './provider-health';

const DEFAULTS = { minFailures: 5, minFailureRate: 0.25, baseTime: 5000, maxTime: 120_000 };
/** A failure run is reset after this many calls, so that old outcomes do not hide new ones. */
const MAX_RUN_CALLS = 100;
/** A provider is ejected only if its failures would be at most this likely for a provider as good as the others. */
const MAX_CHANCE = 1e-5;

/**
 * Ejects the providers of one service that fail far more often than the others did over the same time.
 * It follows https://github.com/grpc/proposal/blob/master/A50-xds-outlier-detection.md in spirit, but decides at each
 * failure and not on an interval, and readmits a provider only when a trial call has succeeded.
 */
export class OutlierDetector {
  private readonly limits: typeof DEFAULTS;
  private readonly total: CallCounts = { calls: 0, failures: 0 };
  private candidates: readonly Candidate[] = [];

  constructor(
    options: TripleEjectionOptions,
    private readonly service: string,
    private readonly logger: TransportLogger,
  ) {
    this.limits = { ...DEFAULTS, ...options };
  }

  /** Takes a new provider list. If more than half of it is ejected, some are readmitted. */
  follow(candidates: readonly Candidate[]): void {
    this.candidates = candidates;
    for (const candidate of candidates.filter(isEjected))
      if (ejectionsLeft(this.groupOf(candidate)) < 0) this.readmit(candidate);
  }

  /**
   * Returns true if this attempt is the trial call of an ejected provider. There is one trial for each ejection period.
   */
  begin({ stats: { ejection } }: Candidate): boolean {
    if (!ejection?.isInForce || Date.now() < ejection.until) return false;
    ejection.until = Date.now() + ejection.durationMs;
    return true;
  }

  record(candidate: Candidate, hasFailed: boolean, isTrial: boolean): void {
    const { stats } = candidate;
    if (isEjected(candidate)) {
      if (isTrial && hasFailed) this.eject(candidate, 'its trial call failed');
      else if (isTrial) this.readmit(candidate);
      return;
    }
    if (hasFailed) stats.run ??= { calls: 0, failures: 0, before: { ...this.total } };
    count(this.total, hasFailed);
    const { run } = stats;
    if (!run) return;
    count(run, hasFailed);
    if (run.failures < run.calls * this.limits.minFailureRate || run.calls > MAX_RUN_CALLS)
      stats.run = undefined;
    else if (hasFailed && run.failures >= this.limits.minFailures) this.judge(candidate, run);
  }

  private judge(candidate: Candidate, run: FailureRun): void {
    const others = {
      calls: this.total.calls - run.before.calls - run.calls,
      failures: this.total.failures - run.before.failures - run.failures,
    };
    if (chanceOf(run, others) > MAX_CHANCE) return;
    const group = this.groupOf(candidate);
    if (ejectionsLeft(group) < 1 || !group.some(({ stats }) => stats === candidate.stats)) return;
    // Wait for the other providers' running calls. If all providers are down, this one's failures may just be the
    // first.
    const isBusy = ({ stats }: Candidate): boolean => stats !== candidate.stats && stats.inFlight > 0;
    if (others.calls === 0 && group.some(isBusy)) return;
    const reason = `${run.failures} of its last ${run.calls} calls failed, and ${others.failures} of the others' ${others.calls}`;
    this.eject(candidate, reason);
  }

  private eject({ stats, subchannel }: Candidate, reason: string): void {
    const durationMs = this.nextDuration(stats);
    stats.run = undefined;
    stats.ejection = { isInForce: true, durationMs, until: Date.now() + durationMs };
    providerChanged.publish(
      { provider: subchannel.name, service: this.service, change: 'ejected', reason, ejectionMs: durationMs },
      this.logger,
    );
  }

  /** The duration doubles with each ejection. It is reset once the provider has not been ejected for `maxTime`. */
  private nextDuration({ ejection }: ProviderStats): number {
    const { baseTime, maxTime } = this.limits;
    const isRepeat = ejection && (ejection.isInForce || Date.now() - ejection.until < maxTime);
    return Math.min(maxTime, isRepeat ? 2 * ejection.durationMs : baseTime);
  }

  private readmit({ stats, subchannel }: Candidate): void {
    Object.assign(stats.ejection!, { isInForce: false, until: Date.now() });
    providerChanged.publish(
      { provider: subchannel.name, service: this.service, change: 'readmitted' },
      this.logger,
    );
  }

  /** Returns the providers with the same protocol, so that a server listed under both protocols counts once. */
  private groupOf({ subchannel }: Candidate): readonly Candidate[] {
    return this.candidates.filter(
      (other) => other.subchannel.address.protocol === subchannel.address.protocol,
    );
  }
}

export function isEjected({ stats }: Candidate): boolean {
  return stats.ejection?.isInForce === true;
}

/** Returns how many more providers may be ejected. At most half are ejected at once, so never the last one. */
function ejectionsLeft(group: readonly Candidate[]): number {
  return Math.floor(group.length / 2) - group.filter(isEjected).length;
}

function count(counts: CallCounts, hasFailed: boolean): void {
  counts.calls++;
  if (hasFailed) counts.failures++;
}

/** The Chernoff bound on the chance of so many failures, for a provider that fails at the others' rate. */
function chanceOf(run: CallCounts, others: CallCounts): number {
  // Laplace's estimate, so that a few good calls do not prove that the others never fail.
  const expected = (others.failures + 1) / (others.calls + 2);
  const rate = run.failures / run.calls;
  if (rate <= expected) return 1;
  return (expected / rate) ** run.failures * ((1 - expected) / (1 - rate)) ** (run.calls - run.failures);
}
