import { Logger } from '@nestjs/common';
import { TripleMethod, TripleService } from 'nestjs-triple';
import { lastValueFrom } from 'rxjs';
import { expect, vi } from 'vitest';
import { Catalog, CatalogHandlers } from '../../schema/java/catalog';
import { closeAfterTest, connect, serve } from '../../support/app';
import { eventually } from '../../support/time';
import { LOOPBACK } from '../java/java-peer';

/** Each test has a group to itself. `pick` answers with `name`. */
export function provideAt(registry, group, { version = undefined, ...options } = {}, name = 'none') {
  @TripleService(Catalog, { group, version })
  class Provider extends CatalogHandlers {
    @TripleMethod() pick() {
      return name;
    }
  }
  return serve(Provider, {
    registry,
    application: `nest-${group}`,
    advertise: { host: LOOPBACK },
    warmup: 0,
    withdrawalDelay: 200,
    ...options,
  });
}

export const consumeAt = (
  registry,
  group,
  { version = undefined, providedBy = undefined, ...options } = {},
) => connect(undefined, { registry, ...options }).getService(Catalog, { group, version, providedBy });

/** Waits until the calls of a round go to these providers, and to no other. */
export const reaches = (catalog, ...names) =>
  eventually(async () => {
    const calls = Array.from({ length: 12 }, () =>
      lastValueFrom(catalog.pick({ loadBalance: 'roundrobin' })),
    );
    expect([...new Set(await Promise.all(calls))].sort()).toEqual(names.sort());
  }, 30_000);

export const reachesNone = (catalog) =>
  eventually(() => expect(lastValueFrom(catalog.pick())).rejects.toThrow('No provider'));

/** What clients and servers warn of from now on. */
export function warnings() {
  const said = [];
  const spy = vi.spyOn(Logger.prototype, 'warn').mockImplementation((text) => void said.push(text));
  closeAfterTest(() => spy.mockRestore());
  return said;
}
