import type { Stored } from '../../governance/rule-watch';
import type { TagRule } from '../../governance/tag-rule';
import { groupBy } from '../../support/group-by';
import { type HasProvider, Selection, urlOf } from './selection';

/** Separates the levels of a tag such as `east|gray`. */
const LEVEL_SEPARATOR = '|';

/** A tag that rules define. */
interface GivenTag<C extends HasProvider> {
  readonly selection: Selection<C>;
  readonly force: boolean;
}

/** Which providers each tag reaches. As in Dubbo's `TagStateRouter`, a tagged provider gets only the calls with its tag. */
export class TagTable<C extends HasProvider> {
  /** The providers that have no tag, either of their own or from a rule. */
  readonly untagged: Selection<C>;
  private readonly none = new Selection<C>([]);
  private readonly own = new Map<string, Selection<C>>();
  private readonly given = new Map<string, GivenTag<C>>();

  constructor(candidates: readonly C[], rules: readonly Stored<TagRule>[]) {
    const byOwnTag = groupBy(candidates, ({ provider }) => provider.tag ?? '');
    for (const [tag, alike] of byOwnTag) this.own.set(tag, new Selection(alike));

    const tags = rules.flatMap(({ key, rule }) => rule.map((tag) => ({ key, ...tag })));
    const urls = tags.length > 0 ? candidates.map(({ provider }) => urlOf(provider)) : [];
    const takenBy = new Map<C, readonly string[]>();
    for (const [name, alike] of groupBy(tags, (tag) => tag.name)) {
      const members = candidates.filter((_, index) => alike.some((tag) => tag.includes(urls[index])));
      if (members.length === 0 && !alike.some((tag) => tag.isAlwaysDefined)) continue;
      const keys = alike.map(({ key }) => key);
      this.given.set(name, {
        selection: new Selection(members, keys),
        force: alike.some((tag) => tag.force),
      });
      for (const member of members) takenBy.set(member, keys);
    }

    const plain = byOwnTag.get('') ?? [];
    const left = plain.filter((candidate) => !takenBy.has(candidate));
    this.untagged = new Selection(left, left.length > 0 ? [] : plain.flatMap((each) => takenBy.get(each)!));
  }

  select(tag: string, isForced: boolean): Selection<C> {
    const given = isForced ? this.given.get(tag) : this.nearestGiven(tag);
    const selection = given?.selection ?? this.own.get(tag) ?? this.none;
    return selection.candidates.length > 0 || isForced || given?.force ? selection : this.untagged;
  }

  /** Tries `a|b|c`, then `a|b`, then `a`. */
  private nearestGiven(tag: string): GivenTag<C> | undefined {
    for (let end = tag.length; end > 0; end = tag.lastIndexOf(LEVEL_SEPARATOR, end - 1)) {
      const given = this.given.get(tag.slice(0, end));
      if (given) return given;
    }
    return undefined;
  }
}
