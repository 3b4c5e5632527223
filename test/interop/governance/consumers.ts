import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { javaInterface, TripleClient, TripleCode } from 'nestjs-triple';
import { lastValueFrom } from 'rxjs';
import { start } from '../../support/process';
import { sleep } from '../../support/time';
import { LOOPBACK, peerClasspath } from '../java/java-peer';
import { javaClasses, JVM_FLAGS } from '../support/build';

// Java's consumer and ours behind one face. `refer` gives a function that makes calls and lists whom each reached.

const TEXT = 'java.lang.String';
export const Places = javaInterface('interop.governance.Places', {
  find: { params: [TEXT], returns: TEXT },
  save: { params: [TEXT, 'int'], returns: TEXT },
  slow: { params: [], returns: TEXT },
  steady: { params: [], returns: TEXT },
});

export const CONSUMER_APPLICATION = 'shop-web';
const CONSUMER_PARAMETERS = { zone: 'west' };

export const consumerClasspath = async (release) =>
  javaClasses(join(import.meta.dirname, 'consumer'), release, await peerClasspath(release));

export async function startJavaConsumer(url, release) {
  // By default Java leaves 5 s between two updates of its providers, which would triple the suite's time.
  const registry = `${url}?delay-notification=100`;
  const properties = [
    `-Duser.home=${mkdtempSync(join(tmpdir(), 'dubbo-'))}`,
    '-Ddubbo.application.logger=jdk',
  ];
  const opened = ['lang', 'math'].map((name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`);
  const program = ['-cp', await consumerClasspath(release), 'interop.governance.Consumer'];
  const java = start(
    'java',
    [...JVM_FLAGS, ...opened, ...properties, ...program, registry, CONSUMER_APPLICATION],
    {
      env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK },
    },
  );
  await java.waitFor(/consumer is ready/).catch(async (error) => Promise.reject((await java.stop(), error)));
  let commands = 0;
  async function ask(...words) {
    const [id, from] = [`answer-${commands++}`, java.lines.length];
    java.child.stdin.write(`${id} ${words.join(' ')}\n`);
    return (await java.waitFor(new RegExp(`^${id} (.*)`), { from }))[1];
  }
  const pairs = (values) => Object.entries(values).map((pair) => pair.join('='));
  return {
    logs: java.lines,
    async refer(version, migration) {
      const name = `${version}-${migration}`;
      await ask('refer', name, version, ...pairs({ ...CONSUMER_PARAMETERS, 'migration.step': migration }));
      const sample = async ({ method, user, amount, metadata }, count) =>
        (await ask('call', name, count, method, user, amount, ...pairs(metadata))).split(',');
      return { sample, keepCalling: () => ask('steady', name) };
    },
    async steadyCalls() {
      const [, made, lost] = /^(\d+) \[(.*)\]$/.exec(await ask('losses'));
      return { made: Number(made), lost: lost ? [lost] : [] };
    },
    stop: () => java.stop(),
  };
}

export function startNestConsumer(registry) {
  const [clients, steady] = [[], { made: 0, lost: [] }];
  let isStopped = false;
  function outcomeOf(error) {
    if (error.code === TripleCode.DEADLINE_EXCEEDED) return 'timeout';
    return /^No provider .*the rule/.test(error.message) || /with the tag/.test(error.message)
      ? 'none'
      : error.message;
  }
  return {
    async refer(version, migration) {
      const options = { application: CONSUMER_APPLICATION, parameters: CONSUMER_PARAMETERS, timeout: 20_000 };
      const client = new TripleClient({ registry, migration, loadBalance: 'roundrobin', ...options });
      const places = client.getService(Places, { version });
      clients.push(client);
      async function sample({ method, user, amount, metadata }, count) {
        const [args, reached] = [{ find: [user], save: [user, amount], slow: [] }[method], []];
        while (reached.length < count)
          reached.push(await lastValueFrom(places[method](...args, { metadata })).catch(outcomeOf));
        return reached;
      }
      async function callSteadily() {
        for (; !isStopped; await sleep(5)) {
          await lastValueFrom(places.steady()).then(
            () => steady.made++,
            (error) => steady.lost.push(error.message),
          );
        }
      }
      return { sample, keepCalling: async () => void callSteadily() };
    },
    steadyCalls: async () => ({ ...steady }),
    async stop() {
      isStopped = true;
      await Promise.all(clients.map((client) => client.close()));
    },
  };
}
