import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { NEVER, of } from 'rxjs';
import { expect, it, vi } from 'vitest';
import { Cluster } from '../../lib/cluster/cluster';
import { connect, failureOf } from '../support/app';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

it('forgets a service whose calls all ended before they needed a provider', async () => {
  const directoryOf = Cluster.prototype.directoryOf;
  let cluster;
  // A mock function would keep every directory that it returned.
  Cluster.prototype.directoryOf = function (service) {
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    cluster = this;
    return directoryOf.call(this, service);
  };
  try {
    const client = connect(undefined, { resolver: { watch: () => NEVER } });
    const callOnce = (group) =>
      failureOf(client.getService('test.Echo', { group }).unary({}, { signal: AbortSignal.abort() }));
    for (let index = 0; index < 50; index++) await callOnce(`tenant-${index}`);
    expect(cluster).toBeDefined();
    await vi.waitFor(
      () => {
        collectGarbage();
        expect(cluster.byKey.size).toBeLessThan(5);
      },
      { timeout: 10_000 },
    );
  } finally {
    Cluster.prototype.directoryOf = directoryOf;
  }
});

it('keeps following a service that was called, even when its stub is gone', async () => {
  const watch = vi.fn(() => of([]));
  const client = connect(undefined, { resolver: { watch } });
  for (let index = 0; index < 3; index++) {
    await failureOf(client.getService('test.Echo', { group: 'a' }).unary({}));
    await new Promise(setImmediate);
    collectGarbage();
  }
  expect(watch).toHaveBeenCalledTimes(1);
});
