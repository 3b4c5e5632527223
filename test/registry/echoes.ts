import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { lastValueFrom } from 'rxjs';
import { expect, vi } from 'vitest';
import { closeAfterTest, connect, serve } from '../support/app';
import { controllerOf } from '../support/kinds';
import { eventually } from '../support/time';
import { fakeNacos } from './fake-nacos';
import { fakeZooKeeper } from './fake-zookeeper';

export const FAKES = [
  ['ZooKeeper', fakeZooKeeper],
  ['Nacos', fakeNacos],
];

/** A registered server that answers with its name. */
export const provide = (registry, { name = 'here', group = undefined, ...options } = {}) =>
  serve(
    controllerOf(() => ({ text: name }), { group }),
    { registry, application: 'echoes', warmup: 0, withdrawalDelay: 0, ...options },
  );

/** `ask` gives the name of the server that a call reaches. */
export function consume(registry, { group = undefined, ...options } = {}) {
  const client = connect(undefined, { registry, ...options });
  const echo = client.getService('test.Echo', { group });
  const ask = async () => (await lastValueFrom(echo.unary({}))).text;
  return {
    client,
    ask,
    reaches: (name) => eventually(async () => expect(await ask()).toBe(name)),
    reachesNone: () => eventually(() => expect(ask()).rejects.toThrow('No provider')),
  };
}

/** What is published on the channel from now on. */
export function eventsOf(name) {
  const events = [];
  const record = (event) => events.push(event);
  subscribe(`nestjs-triple:${name}`, record);
  closeAfterTest(() => unsubscribe(`nestjs-triple:${name}`, record));
  return events;
}

/** Makes the timers of these lengths, in ms, fire soon. Every other timer keeps its pace. */
export function hurry(...lengths) {
  const start = setTimeout;
  const spy = vi
    .spyOn(globalThis, 'setTimeout')
    .mockImplementation((callback, ms, ...more) => start(callback, lengths.includes(ms) ? 100 : ms, ...more));
  closeAfterTest(() => spy.mockRestore());
}

export const overrideOf = (application, parameters, item = {}) =>
  JSON.stringify({
    configVersion: 'v3.0',
    scope: 'application',
    key: application,
    configs: [{ side: 'provider', parameters, ...item }],
  });
