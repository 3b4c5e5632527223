import { EventChannel } from '../support/events';
import type { TransportLogger } from '../support/logger';
import { quote } from '../support/quote';
import type { RuleInForce } from './rule-source';

/** The event leaves out the rule's text, which may set a token or a password. */
type RuleEvent = Omit<RuleInForce, 'text'>;

const ruleApplied = new EventChannel<RuleEvent>('rule-applied', ({ kind, key }) => ({
  level: 'log',
  text: `Applied the ${kind} rule ${quote(key)}`,
}));

const ruleRemoved = new EventChannel<RuleEvent>('rule-removed', ({ kind, key }) => ({
  level: 'log',
  text: `Removed the ${kind} rule ${quote(key)}`,
}));

/** Publishes that the rules under one key were applied or removed, unless their texts are unchanged. */
export function publishRuleChange(
  before: readonly RuleInForce[],
  after: readonly RuleInForce[],
  logger: TransportLogger,
): void {
  if (before.length === after.length && before.every(({ text }, index) => text === after[index].text)) return;
  const { kind, key } = after[0] ?? before[0];
  (after.length > 0 ? ruleApplied : ruleRemoved).publish({ kind, key }, logger);
}
