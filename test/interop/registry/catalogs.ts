import { TripleMethod, TripleService } from 'nestjs-triple';
import { Catalog, CatalogHandlers } from '../../schema/java/catalog';
import { connect, serve } from '../../support/app';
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

export const consumeAt = (registry, group, { version = undefined, ...options } = {}) =>
  connect(undefined, { registry, ...options }).getService(Catalog, { group, version });
