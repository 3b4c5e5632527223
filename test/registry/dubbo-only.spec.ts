import { javaInterface, TripleMethod, TripleService, TripleStream } from 'nestjs-triple';
import { lastValueFrom } from 'rxjs';
import { expect, it } from 'vitest';
import { connect, serve } from '../support/app';
import { controllerOf } from '../support/kinds';
import { fakeZooKeeper } from './fake-zookeeper';

const Clock = javaInterface('a.Clock', {
  now: { returns: 'int' },
  ticks: { returns: 'int', stream: 'server' },
});

@TripleService(Clock)
class ClockController {
  @TripleMethod() now() {
    return 12;
  }
  @TripleStream() ticks() {}
}

it("dubbo: 'only' lists a Java interface as dubbo:// alone, and names what needs Triple", async () => {
  const registry = await fakeZooKeeper();
  const { url, logs } = await serve([ClockController, controllerOf(() => ({}))], {
    registry: registry.url,
    application: 'clock',
    dubbo: 'only',
    withdrawalDelay: 0,
  });
  expect(registry.urls().sort()).toEqual([`dubbo://${url}/a.Clock`, `tri://${url}/test.Echo`]);
  expect(logs).toEqual([
    'a.Clock is listed as dubbo:// alone, so its consumers cannot call these streams: ticks',
    "test.Echo is listed as tri:// despite dubbo: 'only', as protobuf needs Triple",
  ]);
  const found = connect(undefined, { registry: registry.url, migration: 'FORCE_APPLICATION' });
  for (const client of [found, connect(url)])
    expect(await lastValueFrom(client.getService(Clock).now())).toBe(12);
});
