import {
  catchError,
  concat,
  distinctUntilChanged,
  filter,
  map,
  type Observable,
  of,
  switchMap,
  take,
  tap,
} from 'rxjs';
import { isEnabled } from '../../cluster/addresses/provider-url';
import type { TripleProvider } from '../../cluster/provider';
import type { Migration, MigrationStep } from '../../governance/migration';
import { pause } from '../../support/pause';
import type { Level } from './listed-provider';

type Providers = readonly TripleProvider[];

export interface MigrationPlan extends Migration {
  readonly step: MigrationStep;
}

export const LEVELS: Readonly<Record<MigrationStep, readonly Level[]>> = {
  APPLICATION_FIRST: ['interface', 'instance'],
  FORCE_APPLICATION: ['instance'],
  FORCE_INTERFACE: ['interface'],
};

/**
 * Follows the providers at the level, interface or application, that the migration plan selects. It remembers the
 * current plan from one subscription to the next.
 */
export function followMigration(
  plans: Observable<MigrationPlan>,
  watchLevels: (levels: readonly Level[]) => Observable<Providers>,
  onRefusal: (wanted: MigrationPlan, current: MigrationPlan) => void,
): Observable<Providers> {
  let current: MigrationPlan | undefined;

  /** As in Java, a running client drops a level only if the other has enough providers, unless the rule forces it. */
  const adopt = (wanted: MigrationPlan): Observable<MigrationPlan> => {
    const [level, ...others] = LEVELS[wanted.step];
    if (!current || wanted.force || others.length > 0 || wanted.step === current.step) return of(wanted);
    const checked = pause(1000 * (wanted.delay ?? 0)).pipe(
      switchMap(() => watchLevels(LEVELS.APPLICATION_FIRST)),
      take(1),
      catchError(() => of([])),
      map((providers) => hasEnough(level, providers, wanted)),
      tap((isEnough) => isEnough || onRefusal(wanted, current!)),
      filter(Boolean),
      map(() => wanted),
    );
    return concat(of(current), checked);
  };

  return plans.pipe(
    distinctUntilChanged(isSamePlan),
    switchMap(adopt),
    distinctUntilChanged(isSamePlan),
    switchMap((plan) => {
      current = plan;
      return watchLevels(LEVELS[plan.step]).pipe(map((providers) => choose(providers, plan)));
    }),
  );
}

function choose(providers: Providers, plan: MigrationPlan): Providers {
  const [instances, urls] = (['instance', 'interface'] as const).map((wanted) =>
    providers.filter(({ level }) => level === wanted),
  );
  // If no URL is enabled, use the instances even if they are disabled too, because an override may enable them.
  if (!urls.some(isEnabled) && instances.length > 0) return instances;
  const { proportion = 100 } = plan;
  if (proportion <= 0 || !hasEnough('instance', providers, plan)) return urls;
  if (proportion >= 100) return instances;
  return [
    ...instances.map((provider) => ({ ...provider, levelShare: proportion })),
    ...urls.map((provider) => ({ ...provider, levelShare: 100 - proportion })),
  ];
}

function hasEnough(level: Level, providers: Providers, { threshold = 0 }: MigrationPlan): boolean {
  const enabled = providers.filter(isEnabled);
  const count = enabled.filter((provider) => provider.level === level).length;
  return count > 0 && count / (enabled.length - count) >= threshold;
}

function isSamePlan(first: MigrationPlan, second: MigrationPlan): boolean {
  return JSON.stringify(first) === JSON.stringify(second);
}
