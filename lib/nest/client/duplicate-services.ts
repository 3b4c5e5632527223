import { Logger, type Provider } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { groupBy } from '../../support/group-by';

/** One entry of a client's `services`. */
export interface ServiceOfClient {
  readonly service: string;
  readonly client: string | symbol;
}

const LISTED = Symbol('triple:listed');
const CHECK = Symbol('triple:check');
const checked = new WeakSet<ModulesContainer>();

/** Providers that warn, as the application starts, if one module would get a service from two clients. */
export function duplicateServiceCheck(listed: readonly ServiceOfClient[]): Provider[] {
  return [
    { provide: LISTED, useValue: listed },
    { provide: CHECK, inject: [ModulesContainer], useFactory: warnOfDuplicates },
  ];
}

function warnOfDuplicates(modules: ModulesContainer): void {
  if (checked.has(modules)) return;
  checked.add(modules);
  const warnings = new Set<string>();
  for (const { imports } of modules.values()) {
    // Check global and ordinary imports separately. Nest prefers an ordinary import, so having one of each is
    // not a mistake.
    for (const peers of groupBy([...imports], ({ isGlobal }) => !!isGlobal).values()) {
      const listed = peers.flatMap(
        ({ providers }) => (providers.get(LISTED)?.instance ?? []) as ServiceOfClient[],
      );
      for (const [service, entries] of groupBy(listed, (each) => each.service))
        if (entries.length > 1) warnings.add(describeDuplicate(service, entries));
    }
  }
  for (const warning of warnings) new Logger('TripleModule').warn(warning);
}

function describeDuplicate(service: string, entries: readonly ServiceOfClient[]): string {
  const names = entries.map(({ client }) => (typeof client === 'string' ? client : client.description));
  return (
    `${service} is listed in the services of more than one client (${names.join(', ')}), and @InjectTripleService ` +
    'gets it from only one of them. List it once, or inject each client by its name and call getService'
  );
}
