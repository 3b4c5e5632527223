import { Controller } from '@nestjs/common';
import {
  JavaException,
  javaInterface,
  onCallbackEnd,
  TripleCode,
  TripleMethod,
  TripleService,
} from 'nestjs-triple';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { firstValueFrom, lastValueFrom, ReplaySubject } from 'rxjs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connect, serve } from '../../support/app';
import { freePort, start } from '../../support/process';
import { eventually, sleep } from '../../support/time';
import { LOOPBACK, peerClasspath, OPENED } from '../java/java-peer';
import { startZooKeeper } from '../registry/zookeeper';
import { javaClasses, JVM_FLAGS } from '../support/build';

const Listener = javaInterface(
  'interop.callbacks.Listener',
  { changed: { params: ['String'] }, offer: { params: ['interop.callbacks.Quote', 'int'], returns: 'long' } },
  { classes: { 'interop.callbacks.Quote': { fields: { sku: 'String', cents: 'long' } } }, longs: 'number' },
);
const Prices = javaInterface('interop.callbacks.Prices', {
  watch: { params: ['String', Listener.name], callbacks: { 1: Listener } },
  unwatch: { params: ['String', Listener.name], returns: 'boolean', callbacks: { 1: Listener } },
  ask: { params: ['String', 'String'], returns: 'String' },
  note: { params: ['String'], returns: 'String' },
  noted: { returns: 'String' },
});

const OUTCOME = [
  '你好 a',
  '你好 again',
  '你好 b',
  'third: failed',
  'total 6000000000',
  'declined: no ink',
  'released: true',
  'after release: failed',
  'released twice: false',
  '你好 c',
  'one-way: null',
  'noted: hello',
];

const recorder = (seen) => ({
  changed: (text) => seen.push(text),
  offer({ sku, cents }, count) {
    if (sku !== 'pen') throw new JavaException('interop.callbacks.Declined', `no ${sku}`);
    return cents * count;
  },
});

/** The steps of `scenario` in Peer.java. */
async function scenario(stub) {
  const call = (method, ...args) => lastValueFrom(stub[method](...args));
  const seen = [];
  const [a, b, c] = [recorder(seen), recorder(seen), recorder(seen)];
  await call('watch', 'a', a);
  await call('watch', 'again', a);
  await call('watch', 'b', b);
  seen.push(`third: ${await call('watch', 'c', c).catch(() => 'failed')}`);
  seen.push(await call('ask', 'a', 'pen'));
  seen.push(await call('ask', 'b', 'ink'));
  seen.push(`released: ${await call('unwatch', 'a', a)}`);
  seen.push(`after release: ${await call('ask', 'a', 'pen')}`);
  seen.push(`released twice: ${await call('unwatch', 'a', a)}`);
  await call('watch', 'c', c);
  seen.push(`one-way: ${await call('note', 'hello')}`);
  seen.push(`noted: ${await call('noted')}`);
  return seen;
}

/** What `Provider` in Peer.java does. */
async function serveNest(group, options) {
  const listeners = new Map();
  const notes = new ReplaySubject();
  const parameters = { callbacks: 2, 'unwatch.1.callback': false, 'note.return': false };
  @Controller()
  @TripleService(Prices, { group, version: '1.0.0', token: 'secret', timeout: 20_000, parameters })
  class PricesController {
    @TripleMethod() watch(name, listener) {
      listeners.set(name, listener);
      return listener.changed(`你好 ${name}`);
    }
    @TripleMethod() unwatch(name, listener) {
      return listeners.get(name) === listener;
    }
    @TripleMethod() ask(name, sku) {
      return lastValueFrom(listeners.get(name).offer({ sku, cents: 3e9 }, 2)).then(
        (total) => `total ${total}`,
        (error) =>
          error.className === 'interop.callbacks.Declined' ? `declined: ${error.message}` : 'failed',
      );
    }
    @TripleMethod() note(text) {
      notes.next(text);
      return 'answered';
    }
    @TripleMethod() noted() {
      return firstValueFrom(notes);
    }
  }
  return { ...(await serve(PricesController, { dubbo: true, ...options })), listeners };
}

async function startPeer(release, registry, group) {
  const classpath = await javaClasses(
    join(import.meta.dirname, 'java'),
    release,
    await peerClasspath(release),
  );
  const flags = [
    ...JVM_FLAGS,
    ...OPENED,
    `-Duser.home=${mkdtempSync(join(tmpdir(), 'dubbo-'))}`,
    '-Dfile.encoding=UTF-8',
    '-Ddubbo.application.logger=jdk',
  ];
  const args = [`${registry}?timeout=60000`, String(await freePort()), group];
  const peer = start('java', [...flags, '-cp', classpath, 'interop.callbacks.Peer', ...args], {
    env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK, DUBBO_IP_TO_REGISTRY: LOOPBACK },
  });
  await peer.waitFor(/peer is ready/, { timeout: 300_000 });
  let asked = 0;
  async function scenarioOn(...words) {
    const [id, from] = [`run-${asked++}`, peer.lines.length];
    peer.child.stdin.write(`${id} ${words.join(' ')}\n`);
    const [, outcome] = await peer.waitFor(new RegExp(`^${id} (.*)`));
    if (outcome === 'failed') throw new Error(peer.lines.slice(from).join('\n'));
    return outcome.split('|');
  }
  return { scenarioOn, stop: peer.stop };
}

let zookeeper;
beforeAll(async () => void (zookeeper = await startZooKeeper()));
afterAll(() => zookeeper?.stop());

describe.each(['3.3', '2.7'])('callbacks and one-way calls with Dubbo Java %s', (release) => {
  const java = `java-${release}`;
  const stubOfJava = (options = {}) =>
    connect(undefined, { registry: zookeeper.url, ...options }).getService(Prices, {
      group: java,
      version: '1.0.0',
    });
  let peer;
  beforeAll(async () => void (peer = await startPeer(release, zookeeper.url, java)));
  afterAll(() => peer?.stop());

  it('Java to Java', async () => {
    expect(await peer.scenarioOn(java)).toEqual(OUTCOME);
  });

  it('Nest to Java', async () => {
    expect(await scenario(stubOfJava())).toEqual(OUTCOME);
  });

  const levels = release === '2.7' ? ['interface'] : ['interface', 'instance'];
  it.each(levels)('Java to Nest, by what the server publishes at the %s level', async (registerMode) => {
    const group = `nest-${release}-${registerMode}`;
    await serveNest(group, {
      dubbo: 'only',
      registry: zookeeper.url,
      registerMode,
      application: group,
      advertise: { host: LOOPBACK },
      withdrawalDelay: 0,
    });
    // Java starts from the name mapping that it has cached, and its start-up check may end before the new one is in.
    const outcome = await peer
      .scenarioOn(group)
      .catch((error) =>
        /Failed to check the status/.test(error.message) ? peer.scenarioOn(group) : Promise.reject(error),
      );
    expect(outcome).toEqual(OUTCOME);
    if (registerMode === 'instance') return;
    // Dubbo 3.2 needs this one as well.
    const urls = (await zookeeper.children(`/dubbo/${Prices.name}/providers`)).map(decodeURIComponent);
    expect(urls.find((url) => url.includes(`group=${group}`))).toMatch(/[?&]watch\.return=true/);
  });

  it('Java to Nest by url, in fastjson2 where Java has it', async () => {
    const { port } = await serveNest('direct');
    const serialization = release === '2.7' ? 'hessian2' : 'fastjson2';
    const query = `token=secret&timeout=20000&callbacks=2&watch.return=true&unwatch.return=true&watch.1.callback=true&unwatch.1.callback=false&note.return=false&serialization=${serialization}&prefer.serialization=${serialization}`;
    expect(await peer.scenarioOn('direct', `dubbo://${LOOPBACK}:${port}?${query}`)).toEqual(OUTCOME);
  });

  it('keeps a quiet callback of a Java consumer, and reports both directions when Java dies', async () => {
    const limits = { idleTimeout: 1500, keepaliveInterval: 50, keepaliveTimeout: 3000 };
    const { port, listeners } = await serveNest('quiet', limits);
    const query = 'token=secret&timeout=20000&watch.return=true&watch.1.callback=true';
    await peer.scenarioOn('quiet', `dubbo://${LOOPBACK}:${port}?${query}`, 'stay');
    const [ours, ends] = [recorder([]), []];
    onCallbackEnd(ours, (error) => ends.push(['client', error.code]));
    onCallbackEnd(listeners.get('a'), (error) => ends.push(['server', error.code]));
    await lastValueFrom(stubOfJava().watch('ours', ours));
    await sleep(3500);
    expect(await lastValueFrom(listeners.get('a').offer({ sku: 'pen', cents: 4 }, 2))).toBe(8);
    expect(ends).toEqual([]);
    await peer.stop();
    await eventually(() =>
      expect(ends.sort()).toEqual([
        ['client', TripleCode.UNAVAILABLE],
        ['server', TripleCode.UNAVAILABLE],
      ]),
    );
  });
});
