import { join } from 'node:path';
import { TripleMethod, TripleService } from 'nestjs-triple';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connect, failureOf, serve } from '../../support/app';
import { eventually, sleep } from '../../support/time';
import { probeInterface } from '../cluster/consumers';
import { startApplication } from '../cluster/java-application';
import { LOOPBACK } from '../java/java-peer';
import { javaClasses } from '../support/build';

const NAME = 'estate.Probe';
const Probe = probeInterface(NAME);
const RELEASES = ['3.3', '2.7'];
/** Longer than the default `handshakeTimeout`, and shorter than the minute until Java's first heartbeat. */
const IDLE_MS = 13_000;
const HELD_MS = 600_000;

/** Their ports. Provider "a" is the one on trial, in Nest or, as the control, in Java. Provider "b" is always a healthy Java one. */
let javaA, javaB;
const consumers = {};
const applications = [];

beforeAll(async () => {
  const sources = join(import.meta.dirname, '../cluster/estate');
  const classes = await javaClasses(sources, 'alone', sources);
  const start = async (release, name, services = []) => {
    const application = await startApplication({ classes, release, name, registry: 'N/A', services });
    applications.push(application);
    return application;
  };
  const provide = async (name, settings) => {
    // Dubbo exports a service only once, so each protocol has a group of its name.
    const services = ['dubbo', 'tri'].map((protocol) => ({
      name,
      interface: NAME,
      protocol,
      group: protocol,
      ...settings,
    }));
    const [dubbo, tri] = (await start('3.3', name, services)).urls.map((url) => /:(\d+)\//.exec(url)[1]);
    return { dubbo, tri };
  };
  [javaA, javaB] = await Promise.all([provide('a', { executes: 1 }), provide('b')]);
  for (const release of RELEASES) consumers[release] = await start(release, 'consumer');
});

afterAll(() => Promise.all(applications.map((application) => application.stop())));

function startNest(
  { protocol = 'dubbo', ...options } = {},
  pause = (ms) => sleep(ms, undefined, { ref: false }),
) {
  @TripleService(Probe, { group: protocol })
  class Provider {
    @TripleMethod() who() {
      return 'a';
    }
    @TripleMethod() async slow(milliseconds) {
      await pause(milliseconds);
      return 'a';
    }
  }
  return serve(Provider, { dubbo: true, ...options });
}

const inTurn = (port, settings = {}, protocol = 'dubbo') => ({
  interface: NAME,
  url: [port, javaB[protocol]].map((each) => `${protocol}://${LOOPBACK}:${each}`).join(';'),
  group: protocol,
  cluster: 'failover',
  loadbalance: 'roundrobin',
  timeout: 30_000,
  ...settings,
});

/** Leaves a call running, so that the provider refuses the next. */
async function fill(port, protocol = 'dubbo') {
  const probe = connect(`${protocol}://127.0.0.1:${port}`).getService(Probe, { group: protocol });
  await eventually(() => {
    void failureOf(probe.slow(HELD_MS, { timeout: HELD_MS }));
    return failureOf(probe.slow(0));
  });
}

it('Java consumers that idle past handshakeTimeout share their calls as they do among Java providers', async () => {
  const { port } = await startNest();
  const trials = RELEASES.flatMap((release) =>
    [javaA.dubbo, port].map((each) => ({
      consumer: consumers[release],
      settings: inTurn(each, { retries: 0 }),
    })),
  );
  // The program connects, and then finds that it has no such method to call.
  for (const { consumer, settings } of trials)
    expect(await consumer.call('none', 1, settings)).toEqual([
      expect.stringContaining('NumberFormatException'),
    ]);
  await sleep(IDLE_MS);
  for (const { consumer, settings } of trials)
    expect((await consumer.call('who', 20, settings)).sort().join('')).toBe('a'.repeat(10) + 'b'.repeat(10));
});

describe.each(RELEASES)('a Java %s consumer moves on from', (release) => {
  it('a Java provider at executes, the control', async () => {
    await fill(javaA.dubbo);
    expect(await consumers[release].call(0, 10, inTurn(javaA.dubbo))).toEqual(Array(10).fill('b'));
  });

  it.each([
    ['executes', { parameters: { executes: 1 } }],
    ['tps', { parameters: { tps: 1 } }],
    ['maxConcurrentCalls', { maxConcurrentCalls: 1 }],
  ])('a Nest provider at %s', async (limit, options) => {
    const { port } = await startNest(options);
    await fill(port);
    const consumer = consumers[release];
    expect(await consumer.call(0, 10, inTurn(port))).toEqual(Array(10).fill('b'));
    // Without retries the refusals show, so the provider did get its share.
    expect(await consumer.call(0, 4, inTurn(port, { retries: 0 }))).toContainEqual(
      expect.stringContaining(limit),
    );
  });

  it('a Nest provider that sheds load', async () => {
    const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    const { port, logs } = await startNest({ shedLoad: true }, block);
    const callers = Array.from({ length: 20 }, () => consumers[release].call(100, 4, inTurn(port)));
    expect(new Set((await Promise.all(callers)).flat())).toEqual(new Set(['a', 'b']));
    expect(logs).toContainEqual(expect.stringContaining('overloaded'));
  });
});

it('over Triple, a Java consumer moves on neither from a full Java provider nor from a full Nest one', async () => {
  for (const port of [javaA.tri, (await startNest({ protocol: 'tri', parameters: { executes: 1 } })).port]) {
    await fill(port, 'tri');
    const replies = await consumers['3.3'].call(0, 10, inTurn(port, {}, 'tri'));
    expect(
      replies
        .map((reply) => reply[0])
        .sort()
        .join(''),
    ).toBe('!!!!!bbbbb');
  }
});
