import { quote } from '../support/quote';
import { problemOf, parseTerms, type Term } from './condition-terms';
import { RuleNode } from './rule-document';

/** The providers that match `terms`, and their share of the calls among a condition's destinations. */
export interface Destination {
  readonly terms: readonly Term[];
  readonly weight: number;
}

/** Calls that match `when` go to one of the destinations. Without any, they are forbidden. */
export interface Condition {
  readonly when: readonly Term[];
  readonly destinations: readonly Destination[];
  /** If no destination has a provider, fail the call rather than ignore the condition. */
  readonly force: boolean;
}

/** Each condition narrows what the one before it left. */
export type ConditionRule = readonly Condition[];

const DEFAULT_WEIGHT = 100;
/** Limited because every call is tested against every condition. */
const MAX_CONDITIONS = 1000;
const MAX_DESTINATIONS = 100;

/** Reads a `.condition-router` entry, of v3.1 or any earlier version. */
export function parseConditionRule(text: string, warn: (problem: string) => void): ConditionRule {
  const root = RuleNode.parse(text);
  const version = root.get('configVersion').text()?.toLowerCase() ?? '';
  const isV31 = version.startsWith('v3.1');
  if (!isV31 && version > 'v3.1') throw new Error(`its configVersion ${quote(version)} is later than v3.1`);
  const force = root.get('force').flag() ?? false;
  const list = root.get('conditions');
  const items = list.items(MAX_CONDITIONS);
  if (items.length === 0) list.refuse('is missing or empty');
  if (root.get('enabled').flag() === false) return [];

  const rule = items.map((item) =>
    isV31 ? readWeighted(item, force) : parseCondition(item.required(), force),
  );
  const terms = rule.flatMap(({ when, destinations }) => [when, ...destinations.map((each) => each.terms)]);
  const problem = terms.flat().map(problemOf).find(Boolean);
  if (problem) warn(problem);
  return rule;
}

/** Reads `when => then`. */
export function parseCondition(text: string, force: boolean): Condition {
  if (!text.trim()) throw new Error('a condition is empty');
  const bare = text.replaceAll('consumer.', '').replaceAll('provider.', '');
  const arrow = bare.indexOf('=>');
  const then = bare.slice(arrow < 0 ? 0 : arrow + 2).trim();
  return {
    when: parseWhen(bare.slice(0, Math.max(arrow, 0))),
    destinations:
      then === '' || then === 'false' ? [] : [{ terms: parseTerms(then), weight: DEFAULT_WEIGHT }],
    force,
  };
}

function readWeighted(item: RuleNode, force: boolean): Condition {
  const destinations = item
    .get('to')
    .items(MAX_DESTINATIONS)
    .map((to) => {
      const [match, weight] = [to.get('match').text() ?? '', to.get('weight').number() ?? DEFAULT_WEIGHT];
      if (weight < 0) to.get('weight').refuse('must not be negative');
      return { terms: match === 'false' ? [] : parseTerms(match), weight };
    });
  return { when: parseWhen(item.get('from').get('match').text() ?? ''), destinations, force };
}

function parseWhen(side: string): Term[] {
  return side.trim() === 'true' ? [] : parseTerms(side);
}
