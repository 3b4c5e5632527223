import { setTimeout as sleep } from 'node:timers/promises';
import { TripleClient } from 'nestjs-triple';
import { Greeter } from '../generated/canary/greeter';
import { RuleConsole } from './console';
import { startGreeter } from './greeter';
import { DISABLE_THE_OLD_BUILD, NO_TAGS, SEND_IT_A_FIFTH, TAG_THE_NEW_BUILD } from './rules';

const CALLS = 200;
const MAX_ROUNDS = 100;

/** A canary release, made by rules alone: the client is never told of it. It needs a running ZooKeeper. */
async function release(registry: string): Promise<void> {
  const old = await startGreeter(registry, 'v1');
  const rules = new RuleConsole(registry);
  const client = new TripleClient({ registry, application: 'greeter-web' });
  const greeter = client.getService(Greeter, { promises: true });

  /** A rule takes a moment to arrive, so this calls until the new build has the share that the step should give it. */
  async function show(step: string, percent: number, tag?: string): Promise<void> {
    for (let round = 0; round < MAX_ROUNDS; round++, await sleep(100)) {
      const greetings = await Promise.all(Array.from({ length: CALLS }, () => greeter.greet({}, { tag })));
      const share = (100 * greetings.filter(({ build }) => build === 'v2').length) / CALLS;
      if (Math.abs(share - percent) <= Math.min(percent, 100 - percent) / 4)
        return console.log(`${step.padEnd(36)}${share.toFixed(0).padStart(3)}% of calls reach v2`);
    }
    throw new Error(`${step}: v2 never got ${percent}% of the calls`);
  }

  await show('Before the release', 0);

  await rules.write('greeter.tag-router', TAG_THE_NEW_BUILD);
  const canary = await startGreeter(registry, 'v2');
  await show('Tagged: calls with the tag', 100, 'canary');
  await show('Tagged: other calls', 0);

  await rules.write('canary.Greeter::.condition-router', SEND_IT_A_FIFTH);
  await rules.write('greeter.tag-router', NO_TAGS);
  await show('A fifth of the traffic moved', 20);

  await rules.write('greeter.configurators', DISABLE_THE_OLD_BUILD);
  await show('The old build disabled', 100);

  await old.close();
  await rules.close();
  await client.close();
  await canary.close();
}

void release(process.argv[2] ?? 'zookeeper://127.0.0.1:2181');
