import { combineLatest, distinctUntilChanged, map, type Observable, scan } from 'rxjs';
import { overriddenParameters, type OverrideRule } from '../../governance/overrides';
import type { RuleWatch } from '../../governance/rule-watch';
import { parameterWarnings } from '../../protocol/parameter-table';
import type { Parameters } from '../../protocol/parameters';
import { serviceKey } from '../../protocol/service-key';
import { messageOf } from '../../protocol/triple-error';
import type { TransportLogger } from '../../support/logger';
import { quote } from '../../support/quote';
import { warnOnce } from '../../support/warn-once';
import type { Announcement, OfferedService } from './announcement';

/**
 * Follows the overrides of a service's published parameters. The service enforces each change before it is emitted. A
 * rule for any of the service's names applies to all of them.
 */
export function watchOverrides(
  rules: RuleWatch,
  announcement: Announcement,
  service: OfferedService,
  logger: TransportLogger,
): Observable<Parameters | undefined> {
  const { host, port } = announcement.addressOf(service.protocols[0]);
  const byName = service.names.map((name) => {
    const parameters = announcement.parametersOf(service, name);
    const { application } = parameters;
    const url = { protocol: service.protocols[0], host, port, path: name, parameters };
    const valuesOf = (list: readonly OverrideRule[]): Parameters | undefined =>
      overriddenParameters(list, url, { side: 'provider', host, application });
    return rules.overrides({ ...service, name }, application).pipe(
      map((list) => ({
        values: valuesOf(list),
        keys: list.filter((rule) => valuesOf([rule])).map(({ key }) => key),
      })),
    );
  });
  return combineLatest(byName).pipe(
    map((found) => ({
      values: Object.assign({}, ...found.map(({ values }) => values)) as Parameters,
      keys: [...new Set(found.flatMap(({ keys }) => keys))],
    })),
    distinctUntilChanged((before, after) => JSON.stringify(before.values) === JSON.stringify(after.values)),
    scan((previous: Parameters | undefined, { values, keys }) => {
      try {
        const published = service.publicPartOf(values);
        announcement.parametersOf(service, service.name, published);
        service.override?.(values);
        const source = { side: 'server', methods: service.methods, rulesOf: () => keys } as const;
        for (const warning of parameterWarnings(values, source)) warnOnce(logger, warning);
        return published;
      } catch (error) {
        const named = keys.map((key) => quote(key)).join(' and ');
        logger.error(
          `${serviceKey(service)} cannot take the overrides of ${named}, so it stays as it was: ${messageOf(error)}`,
        );
        return previous;
      }
    }, undefined),
  );
}
