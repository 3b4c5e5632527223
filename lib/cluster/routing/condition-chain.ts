import type { Invocation } from '../../client/invocation';
import type { ConditionRule } from '../../governance/condition-rule';
import { callMatcher, providerMatcher } from '../../governance/condition-terms';
import type { DubboUrl } from '../../governance/dubbo-url';
import type { Stored } from '../../governance/rule-watch';
import { CALL_READER } from './call-reader';
import { type HasProvider, Selection, urlOf } from './selection';

/** The maximum number of cached outcomes. Callers' arguments decide which combinations of conditions occur. */
const MAX_REMEMBERED = 4096;

export interface Weighted<Value> {
  readonly value: Value;
  readonly weight: number;
}

interface Step<C extends HasProvider> {
  readonly key: string;
  readonly force: boolean;
  concerns(call: Invocation): boolean;
  readonly destinations: readonly Weighted<(provider: DubboUrl) => boolean>[];
  /** A cache of the condition's result for each selection that has reached it. */
  readonly outcomes: Map<Selection<C>, readonly Weighted<Selection<C>>[]>;
}

/**
 * The conditions of one service, for one list of providers. Providers are matched only when a selection first meets a
 * condition, so a call costs the same whatever their number.
 */
export class ConditionChain<C extends HasProvider> {
  private readonly steps: Step<C>[] = [];
  private remembered = 0;

  constructor(rules: readonly Stored<ConditionRule>[], consumer: DubboUrl) {
    for (const { key, rule } of rules) {
      for (const { when, destinations, force } of rule) {
        const concerns = callMatcher(when, consumer, CALL_READER);
        if (!concerns) continue;
        const matchers = destinations.map(({ terms, weight }) => ({
          value: providerMatcher(terms, consumer),
          weight,
        }));
        this.steps.push({ key, force, concerns, destinations: matchers, outcomes: new Map() });
      }
    }
  }

  narrow(start: Selection<C>, call: Invocation): Selection<C> {
    let selection = start;
    for (const step of this.steps) {
      if (selection.candidates.length === 0) break;
      if (step.concerns(call))
        selection = draw(step.outcomes.get(selection) ?? this.remember(step, selection));
    }
    return selection;
  }

  private remember(step: Step<C>, selection: Selection<C>): Weighted<Selection<C>>[] {
    const outcomes = outcomesOf(step, selection);
    if ((this.remembered += outcomes.length) > MAX_REMEMBERED) {
      for (const each of this.steps) each.outcomes.clear();
      this.remembered = outcomes.length;
    }
    step.outcomes.set(selection, outcomes);
    return outcomes;
  }
}

function outcomesOf<C extends HasProvider>(step: Step<C>, selection: Selection<C>): Weighted<Selection<C>>[] {
  const { candidates } = selection;
  const subsets = step.destinations.flatMap(({ value: matches, weight }) => {
    const kept = candidates.filter(({ provider }) => matches(urlOf(provider)));
    if (kept.length === 0) return [];
    return [{ value: kept.length === candidates.length ? selection : new Selection(kept), weight }];
  });
  if (subsets.length === 1 || subsets.some(({ weight }) => weight > 0)) return subsets;
  const isForbidden = subsets.length === 0 && (step.force || step.destinations.length === 0);
  return [{ value: isForbidden ? new Selection([], [step.key]) : selection, weight: 1 }];
}

/** Draws one of the choices at random, by weight. */
export function draw<Value>(choices: readonly Weighted<Value>[]): Value {
  if (choices.length === 1) return choices[0].value;
  let point = Math.random() * choices.reduce((sum, { weight }) => sum + weight, 0);
  return (choices.find(({ weight }) => (point -= weight) < 0) ?? choices[0]).value;
}
