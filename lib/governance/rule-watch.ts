import { combineLatest, distinctUntilChanged, map, type Observable, of, scan } from 'rxjs';
import { ruleKey, type ServiceIdentity } from '../protocol/service-key';
import { messageOf } from '../protocol/triple-error';
import type { TransportLogger } from '../support/logger';
import { defaultAfter } from '../support/pause';
import { quote } from '../support/quote';
import { SharedWatches } from '../support/shared-watches';
import { warnOnce } from '../support/warn-once';
import { checkRuleLength } from './bounded-yaml';
import { type ConditionRule, parseConditionRule } from './condition-rule';
import { type DubboUrl, parseRuleUrl } from './dubbo-url';
import {
  isCopiedRouter,
  isForVariant,
  legacyOverrides,
  legacyRouter,
  priorityOf,
  SCRIPTS_NEVER_RUN,
} from './legacy-rules';
import { type MigrationRule, parseMigrationRule } from './migration';
import { parseOverrideRule } from './override-rule';
import type { OverrideRule } from './overrides';
import { publishRuleChange } from './rule-events';
import { type RuleInForce, type RuleKind, type RuleParser, type RuleSource } from './rule-source';
import { parseTagRule, type TagRule } from './tag-rule';

const RULE_GROUP = 'dubbo';
const MIGRATION_GROUP = 'DUBBO_SERVICEDISCOVERY_MIGRATION';
/** How long calls, or a server's start, wait for a source that does not answer. Rules that arrive later still apply. */
const FIRST_ANSWER_MS = 3000;
/** How long a watch stays open after its last subscriber, so that one that returns still gets the last valid rule. */
const LINGER_MS = 5000;

export interface Stored<Rule> extends RuleInForce {
  readonly rule: Rule;
}

/** A valid legacy URL. */
interface LegacyEntry extends RuleInForce {
  readonly url: DubboUrl;
}

/**
 * The parsed rules of one source. Each rule is parsed, and its problems are logged, once for all services that follow
 * it.
 */
export class RuleWatch {
  private static readonly bySource = new WeakMap<RuleSource, RuleWatch>();
  private readonly watches: SharedWatches;

  private constructor(
    private readonly source: RuleSource,
    private readonly logger: TransportLogger,
  ) {
    this.watches = new SharedWatches(LINGER_MS, source.closed);
  }

  static of(source: RuleSource, logger: TransportLogger): RuleWatch {
    let watch = RuleWatch.bySource.get(source);
    if (!watch) RuleWatch.bySource.set(source, (watch = new RuleWatch(source, logger)));
    return watch;
  }

  /** The legacy URLs, the application's rule and the service's, in the order in which they apply. */
  overrides(service: ServiceIdentity, application: string | undefined): Observable<readonly OverrideRule[]> {
    const stored = [application, ruleKey(service)].flatMap((owner) =>
      owner ? [this.stored('override', `${owner}.configurators`, parseOverrideRule)] : [],
    );
    return joined([this.legacyOverrides(service), ...stored]);
  }

  /** An owner is a service's rule key, or an application. */
  conditions(owners: readonly string[]): Observable<readonly Stored<ConditionRule>[]> {
    return joined(
      owners.map((owner) => this.stored('condition', `${owner}.condition-router`, parseConditionRule)),
    );
  }

  legacyConditions(service: ServiceIdentity): Observable<readonly Stored<ConditionRule>[]> {
    return this.legacy('condition', service, 'routers', legacyRouter).pipe(
      map((entries) => entries.sort((first, second) => priorityOf(first.url) - priorityOf(second.url))),
      map((entries) => entries.map(({ url, ...entry }) => ({ ...entry, rule: legacyRouter(url) }))),
    );
  }

  tags(applications: readonly string[]): Observable<readonly Stored<TagRule>[]> {
    return joined(
      applications.map((application) => this.stored('tag', `${application}.tag-router`, parseTagRule)),
    );
  }

  /**
   * Warns once for each application that has a script rule. It emits only empty lists, because scripts are never run.
   */
  scripts(applications: readonly string[]): Observable<readonly never[]> {
    const warnings = applications.map((application) => {
      const key = `${application}.script-router`;
      const texts = (): Observable<string | undefined> => this.source.watchRule(key, RULE_GROUP);
      return this.shared<string | undefined, never>(key, texts, undefined, (none, text) => {
        if (text?.trim()) warnOnce(this.logger, `The rule ${quote(key)} is ignored: ${SCRIPTS_NEVER_RUN}`);
        return none;
      });
    });
    return joined(warnings);
  }

  migration(application: string): Observable<MigrationRule | undefined> {
    return this.migrations(application).pipe(map(([stored]) => stored?.rule));
  }

  /** The application's migration rule, if it has one, with its text. */
  migrations(application: string): Observable<readonly Stored<MigrationRule>[]> {
    return this.stored('migration', `${application}.migration`, parseMigrationRule, MIGRATION_GROUP);
  }

  /** Follows the rule under a key, as a list of one rule or none. */
  private stored<Rule>(
    kind: RuleKind,
    key: string,
    parse: RuleParser<Rule>,
    group = RULE_GROUP,
  ): Observable<readonly Stored<Rule>[]> {
    const texts = (): Observable<string | undefined> => this.source.watchRule(key, group);
    return this.shared<string | undefined, Stored<Rule>>(key, texts, undefined, (previous, text) => {
      if (!text?.trim()) return [];
      try {
        const rule = parse(text, (problem) => this.logger.warn(`In the rule ${quote(key)}, ${problem}`));
        return [{ kind, key, text, rule }];
      } catch (error) {
        const outcome = previous.length > 0 ? 'the previous one stays' : 'it is ignored';
        this.logger.error(`The rule ${quote(key)} is broken, so ${outcome}: ${messageOf(error)}`);
        return previous;
      }
    });
  }

  private legacyOverrides(service: ServiceIdentity): Observable<OverrideRule[]> {
    return this.legacy('override', service, 'configurators', (url) => legacyOverrides([url])).pipe(
      map((entries) => {
        if (entries.length === 0) return [];
        const text = entries.map((each) => each.text).join('\n');
        const rule = legacyOverrides(entries.map(({ url }) => url));
        return [{ kind: 'override', key: entries[0].key, text, rule, isLegacy: true }];
      }),
    );
  }

  /** Follows the legacy URLs for this group and version. It skips, with a warning, those for which `check` throws. */
  private legacy(
    kind: RuleKind,
    service: ServiceIdentity,
    category: 'routers' | 'configurators',
    check: (url: DubboUrl) => unknown,
  ): Observable<LegacyEntry[]> {
    const key = `${service.name}/${category}`;
    let seen = new Set<string>();
    const read = (text: string): LegacyEntry[] => {
      try {
        checkRuleLength(text.length);
        const url = parseRuleUrl(text);
        if (category === 'routers' && isCopiedRouter(url)) return [];
        check(url);
        return [{ kind, key, text, url }];
      } catch (error) {
        if (!seen.has(text)) this.logger.warn(`A rule in ${quote(key)} is ignored: ${messageOf(error)}`);
        return [];
      }
    };
    const lists = (): Observable<readonly string[]> => this.source.watchLegacyRules(service.name, category);
    return this.shared<readonly string[], LegacyEntry>(key, lists, [], (_, texts) => {
      const entries = [...texts].sort().flatMap(read);
      seen = new Set(texts);
      return entries;
    }).pipe(map((entries) => entries.filter(({ url }) => isForVariant(url, service))));
  }

  private shared<Raw, Item extends RuleInForce>(
    key: string,
    open: () => Observable<Raw>,
    nothing: Raw,
    update: (previous: readonly Item[], raw: Raw) => readonly Item[],
  ): Observable<readonly Item[]> {
    const take = (previous: readonly Item[], raw: Raw): readonly Item[] => {
      const rules = update(previous, raw);
      publishRuleChange(previous, rules, this.logger);
      return rules;
    };
    return this.watches.of(key, () =>
      open().pipe(
        defaultAfter(FIRST_ANSWER_MS, nothing),
        distinctUntilChanged(),
        scan(take, []),
        distinctUntilChanged(),
      ),
    );
  }
}

function joined<Item>(lists: readonly Observable<readonly Item[]>[]): Observable<Item[]> {
  return lists.length === 0 ? of([]) : combineLatest(lists).pipe(map((each) => each.flat()));
}
