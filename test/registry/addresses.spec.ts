import { javaInterface, TripleMethod, TripleService } from 'nestjs-triple';
import { afterEach, expect, it, vi } from 'vitest';
import { Logger } from '@nestjs/common';
import { closeAfterTest, serve } from '../support/app';
import { eventually } from '../support/time';
import { consume, provide } from './echoes';
import { fakeZooKeeper } from './fake-zookeeper';

// Nothing dials the addresses that are registered here.

afterEach(() => void vi.unstubAllEnvs());
const setVariables = (variables) => Object.entries(variables).forEach((entry) => vi.stubEnv(...entry));
const BOTH = { DUBBO_IP_TO_REGISTRY: '127.0.0.7', DUBBO_PORT_TO_REGISTRY: '31000' };

it.each([
  [{}, undefined, '127.0.0.1:PORT', 'the bound address'],
  [BOTH, undefined, '127.0.0.7:31000', 'host from DUBBO_IP_TO_REGISTRY, port from DUBBO_PORT_TO_REGISTRY'],
  [
    { ...BOTH, TRI_DUBBO_PORT_TO_REGISTRY: ' 31001\r', DUBBO_DUBBO_IP_TO_REGISTRY: '127.0.0.8' },
    undefined,
    '127.0.0.7:31001',
    'host from DUBBO_IP_TO_REGISTRY, port from TRI_DUBBO_PORT_TO_REGISTRY',
  ],
  [
    BOTH,
    { host: 'localhost' },
    'localhost:31000',
    'host from advertise.host, port from DUBBO_PORT_TO_REGISTRY',
  ],
  [
    { DUBBO_IP_TO_REGISTRY: '[::1]', DUBBO_PORT_TO_REGISTRY: '' },
    undefined,
    '[::1]:PORT',
    'host from DUBBO_IP_TO_REGISTRY, port from the bound address',
  ],
])(
  'with %o and advertise %o, a server is listed at %s, and logs why',
  async (variables, advertise, at, why) => {
    setVariables(variables);
    const log = vi.spyOn(Logger.prototype, 'log');
    closeAfterTest(() => log.mockRestore());
    const registry = await fakeZooKeeper();
    const { port } = await provide(registry.url, { advertise });
    const url = `tri://${at.replace('PORT', port)}`;
    expect(registry.urls()).toEqual([`${url}/test.Echo`]);
    expect(log).toHaveBeenCalledWith(`Registered echoes in ${registry.url} as ${url} (${why})`);
  },
);

it('each protocol has its own variables', async () => {
  setVariables({ ...BOTH, DUBBO_DUBBO_PORT_TO_REGISTRY: '32000' });
  @TripleService(javaInterface('a.Clock', { now: { params: [], returns: 'long' } }))
  class Clock {
    @TripleMethod() now() {}
  }
  const registry = await fakeZooKeeper();
  await serve(Clock, { registry: registry.url, application: 'clock', dubbo: true, withdrawalDelay: 0 });
  expect(registry.urls()).toEqual(['tri://127.0.0.7:31000/a.Clock', 'dubbo://127.0.0.7:32000/a.Clock']);
  expect(registry.instances()).toEqual(['127.0.0.7:31000']);
});

it.each([
  ['DUBBO_IP_TO_REGISTRY', '0.0.0.0'],
  ['DUBBO_IP_TO_REGISTRY', 'a/b?weight=0'],
  ['TRI_DUBBO_PORT_TO_REGISTRY', '65536'],
  ['DUBBO_PORT_TO_REGISTRY', 'tcp://localhost:80'],
])('%s=%s gets a warning, and does not stop the start', async (variable, value) => {
  setVariables({ [variable]: value });
  const registry = await fakeZooKeeper();
  const { url, logs } = await provide(registry.url);
  expect(registry.instances()).toEqual([url]);
  expect(logs).toEqual([`${variable} is ignored, as nobody could dial "${value}"`]);
});

it('a consumer is listed under DUBBO_IP_TO_REGISTRY', async () => {
  setVariables(BOTH);
  const registry = await fakeZooKeeper();
  await consume(registry.url, { application: 'web' }).reachesNone();
  await eventually(() => expect(registry.urls('consumer')).toEqual(['consumer://127.0.0.7/test.Echo']));
});
