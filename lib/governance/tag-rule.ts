import { addressMatcher } from './address-patterns';
import type { DubboUrl } from './dubbo-url';
import { RuleNode } from './rule-document';
import { ValueMatchers } from './value-matchers';

/** A tag that a rule gives to some providers. */
export interface DynamicTag {
  readonly name: string;
  includes(provider: DubboUrl): boolean;
  /**
   * True for a tag that lists addresses, which exists even while none of them is up. A tag with `match` exists only
   * while it matches a provider.
   */
  readonly isAlwaysDefined: boolean;
  /** Fail a call with this tag rather than send it to untagged providers. */
  readonly force: boolean;
}

export type TagRule = readonly DynamicTag[];

const MAX_TAGS = 1000;

/** Reads a `.tag-router` entry, as Dubbo's `TagRouterRule` does. */
export function parseTagRule(text: string, warn: (problem: string) => void): TagRule {
  const root = RuleNode.parse(text);
  const isV3 = root.get('configVersion').text()?.startsWith('v3.0');
  const force = root.get('force').flag() ?? false;
  const matchers = new ValueMatchers();
  const readTag = (tag: RuleNode): DynamicTag[] => {
    const name = tag.get('name').required();
    const addresses = tag.get('addresses').texts();
    const match = tag.get('match');
    if (addresses.length > 0)
      return [{ name, force, includes: addressMatcher(addresses), isAlwaysDefined: true }];
    if (isV3 && match.isAbsent) tag.refuse('needs addresses or match');
    if (isV3) return [{ name, force, includes: matchers.parameters(match), isAlwaysDefined: false }];
    if (!match.isAbsent) warn(`${match.place} has no effect without configVersion v3.0`);
    return [];
  };
  const tags = root.get('tags').items(MAX_TAGS).flatMap(readTag);
  return root.get('enabled').flag() === false ? [] : tags;
}
