import type { AttemptPlan } from '../calling/attempt-plan';
import type { Candidate } from '../candidate';
import type { BALANCER_NAMES } from '../cluster-options';
import { ownerOnRing } from './hash-ring';

type Balancer = (candidates: readonly Candidate[], plan: AttemptPlan, hashKey: () => string) => Candidate;

export const DEFAULT_WEIGHT = 100;
const DEFAULT_WARMUP_MS = 600_000;
const MAX_DRAWS = 16;

/** As in Dubbo's `AbstractLoadBalance`: a provider's weight grows from 1 while it warms up. */
export function weightOf({ provider }: Candidate): number {
  const { weight = DEFAULT_WEIGHT, startedAt, warmup = DEFAULT_WARMUP_MS } = provider;
  if (weight <= 0) return 0;
  const uptime = startedAt === undefined ? Infinity : Date.now() - startedAt;
  return uptime >= warmup ? weight : Math.max(1, Math.floor((uptime * weight) / warmup));
}

function random(candidates: readonly Candidate[]): Candidate {
  const weights = candidates.map(weightOf);
  let point = Math.random() * weights.reduce((sum, weight) => sum + weight);
  return (
    candidates.find((_, index) => (point -= weights[index]) < 0) ??
    candidates[Math.floor(Math.random() * candidates.length)]
  );
}

const highestWeights = new WeakMap<readonly Candidate[], number>();

/**
 * Makes the same weighted choice as `random`, among the candidates that `accepts` passes, but in constant time.
 * It draws a candidate and keeps it with a probability in proportion to its weight. It returns nothing if `MAX_DRAWS`
 * draws keep none.
 */
export function drawByWeight(
  candidates: readonly Candidate[],
  accepts: (candidate: Candidate) => boolean,
): Candidate | undefined {
  let highest = highestWeights.get(candidates);
  if (highest === undefined) {
    highest = candidates.reduce((most, { provider }) => Math.max(most, provider.weight ?? DEFAULT_WEIGHT), 1);
    highestWeights.set(candidates, highest);
  }
  for (let draw = 0; draw < MAX_DRAWS; draw++) {
    const candidate = candidates[Math.floor(Math.random() * candidates.length)];
    if (accepts(candidate) && Math.random() * highest < weightOf(candidate)) return candidate;
  }
  return undefined;
}

/** Smooth weighted round robin: weights of 5, 1 and 1 give a a b a c a a. */
function roundrobin(candidates: readonly Candidate[]): Candidate {
  let [best, highest, total] = [candidates[0], -Infinity, 0];
  for (const candidate of candidates) {
    const weight = weightOf(candidate);
    const credit = addCredit(candidate, weight);
    total += weight;
    if (credit > highest) [best, highest] = [candidate, credit];
  }
  addCredit(best, -total);
  return best;
}

function addCredit({ stats: { credits }, weightedFor }: Candidate, amount: number): number {
  const credit = (credits.get(weightedFor) ?? 0) + amount;
  credits.set(weightedFor, credit);
  return credit;
}

function lowest(candidates: readonly Candidate[], score: (candidate: Candidate) => number): Candidate {
  const scores = candidates.map(score);
  const least = scores.reduce((first, second) => Math.min(first, second));
  return random(candidates.filter((_, index) => scores[index] === least));
}

/** Draws two providers at random, and chooses the one with the better score. */
function adaptive(candidates: readonly Candidate[], { timeout }: AttemptPlan): Candidate {
  const { length } = candidates;
  const first = Math.floor(Math.random() * length);
  const second = (first + 1 + Math.floor(Math.random() * (length - 1))) % length;
  const pair = [candidates[first], candidates[second]];
  const usualLoad = pair[0].stats.adaptive?.load ?? pair[1].stats.adaptive?.load;
  return lowest(pair, (candidate) => {
    const { adaptive: record, inFlight } = candidate.stats;
    const weight = weightOf(candidate);
    return weight === 0 ? Infinity : (record?.score(weight, inFlight, timeout, usualLoad) ?? 0);
  });
}

export const BALANCERS: Record<(typeof BALANCER_NAMES)[number], Balancer> = {
  random,
  roundrobin,
  adaptive,
  consistenthash: (candidates, { hashNodes }, hashKey) => ownerOnRing(candidates, hashKey(), hashNodes),
  leastactive: (candidates) => lowest(candidates, ({ subchannel }) => subchannel.activeCalls),
  shortestresponse: (candidates) =>
    lowest(candidates, ({ subchannel }) => subchannel.responseTime * (subchannel.activeCalls + 1)),
};
