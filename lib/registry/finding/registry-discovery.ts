import { catchError, defer, finalize, firstValueFrom, map, type Observable, of, switchMap, tap } from 'rxjs';
import { matchProviders } from '../../cluster/matching';
import type { ServiceQuery, TripleProvider } from '../../cluster/provider';
import { migrationFor, type MigrationRule } from '../../governance/migration';
import { type ServiceIdentity, serviceKey } from '../../protocol/service-key';
import { messageOf } from '../../protocol/triple-error';
import type { TransportLogger } from '../../support/logger';
import { quote } from '../../support/quote';
import { warnOnce } from '../../support/warn-once';
import type { RegistryWithMetadata } from '../registry-set';
import { combineLists } from '../combine-lists';
import type { DiscoveryOptions } from '../registry-options';
import type { AskOptions } from './ask-instance';
import { InstanceLevel } from './instance-level';
import { followMigration, LEVELS, type MigrationPlan } from './level-choice';
import { type Level, listedProvider, namesOf, withoutRepeats } from './listed-provider';
import { Revisions } from './revisions';
import { withEmptyProtection } from './empty-protection';

type Providers = readonly TripleProvider[];

const MAX_NAMED_VARIANTS = 10;

/** What the registry last gave a running watch, before it was matched with the query. */
interface Answer {
  readonly key: string;
  found?: Providers;
}

/** Finds providers in one registry, at either of Dubbo's levels. */
export class RegistryDiscovery {
  private readonly instances: InstanceLevel;
  private readonly answers = new Set<Answer>();

  constructor(
    readonly registry: RegistryWithMetadata,
    private readonly options: Pick<DiscoveryOptions, 'migration'> & AskOptions,
    private readonly logger: TransportLogger,
  ) {
    const revisions = new Revisions(registry.metadata, options, logger);
    this.instances = new InstanceLevel(registry, revisions, (cause) => this.warnOf(cause));
  }

  watch(query: ServiceQuery, rules: Observable<MigrationRule | undefined>): Observable<Providers> {
    const answer: Answer = { key: serviceKey(query) };
    const lists = followMigration(
      rules.pipe(switchMap((rule) => this.plansOf(query, rule))),
      (levels) => this.watchLevels(query, levels, (found) => (answer.found = found)),
      (wanted, current) =>
        this.logger.warn(
          `${serviceKey(query)} stays at ${current.step}, as ${wanted.step} would leave it too few providers`,
        ),
    );
    const protectedLists = withEmptyProtection(this.registry.naming, lists);
    return defer(() => {
      this.answers.add(answer);
      return protectedLists.pipe(finalize(() => this.answers.delete(answer)));
    });
  }

  describeListing(query: ServiceQuery): string {
    const { url, nacos } = this.registry.naming.settings;
    const found = [...this.answers].find(({ key, found }) => found && key === serviceKey(query))?.found;
    if (!found) return `${url} has not answered`;
    // At interface level, Nacos is only asked for the group and version that are wanted.
    if (found.length === 0) return `${url} lists none${nacos ? ' with that group and version' : ''}`;
    const keys = found.map(({ parameters }) =>
      serviceKey({ name: query.name, group: parameters?.group, version: parameters?.version }),
    );
    const variants = [...new Set(keys)].sort();
    const more = variants.length - MAX_NAMED_VARIANTS;
    const named = variants.slice(0, MAX_NAMED_VARIANTS).map((key) => quote(key));
    return `${url} lists it as ${named.join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
  }

  async variants(names?: readonly string[]): Promise<ServiceIdentity[]> {
    const lists = (names ?? (await this.serviceNames())).map(async (name) => {
      const all = this.watchLevels({ name, group: '*', version: '*' }, LEVELS.APPLICATION_FIRST);
      const providers = await firstValueFrom(all);
      return providers.map(({ parameters }) => ({
        name,
        group: parameters?.group,
        version: parameters?.version,
      }));
    });
    return (await Promise.all(lists)).flat();
  }

  warnOf(cause: unknown): void {
    const { description } = this.registry.naming.settings;
    warnOnce(this.logger, `Some providers in ${description} may be missed: ${messageOf(cause)}`);
  }

  private async serviceNames(): Promise<string[]> {
    const { services, applications } = await this.registry.naming.listNames();
    const offers = await firstValueFrom(this.instances.watchOffers(applications, () => true));
    return [...new Set([...services, ...offers.map(({ service }) => service.name)])];
  }

  private plansOf(query: ServiceQuery, rule: MigrationRule | undefined): Observable<MigrationPlan> {
    const step = this.options.migration ?? 'APPLICATION_FIRST';
    const service = { ...query, name: namesOf(query)[0] };
    const applications = rule?.applications.size ? this.instances.watchApplications(query) : of([]);
    return applications.pipe(
      catchError(() => of([])),
      map((names) => ({ step, ...migrationFor(rule, service, names) })),
    );
  }

  /**
   * Follows the given levels. They are matched together, so that the exact version at one level wins over `1.0.0` or no
   * version at the other.
   */
  private watchLevels(
    query: ServiceQuery,
    levels: readonly Level[],
    onFound?: (found: Providers) => void,
  ): Observable<Providers> {
    const byInterface = (name: string): Observable<Providers> =>
      this.registry.naming
        .watchProviders({ ...query, name })
        .pipe(map((urls) => urls.flatMap((url) => listedProvider('interface', name, url))));
    const sources = levels.flatMap((level) =>
      level === 'instance' ? this.instances.watchProviders(query) : namesOf(query).map(byInterface),
    );
    return combineLists(sources, (cause) => this.warnOf(cause)).pipe(
      tap((found) => onFound?.(found)),
      map((found) => matchProviders(found, query)),
      map((found) =>
        levels.flatMap((wanted) =>
          withoutRepeats(
            found.filter(({ level }) => level === wanted),
            query,
          ),
        ),
      ),
    );
  }
}
