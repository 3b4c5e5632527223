import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ROOT } from '../../support/docs';
import { run, start } from '../../support/process';
import { eventually } from '../../support/time';
import { cachedBuild } from '../support/build';
import { consumeAt, provideAt, reaches } from './catalogs';
import { startNacos } from './nacos';
import { startZooKeeper } from './zookeeper';

const RELEASED = 'e520eaa';
const FOLDER = join(import.meta.dirname, 'released');

/** From this repository's history, into a folder where it finds our node_modules. */
function buildReleased() {
  return cachedBuild(FOLDER, RELEASED, async (output) => {
    const archive = join(output, 'source.tar');
    await run('git', ['archive', '-o', archive, RELEASED, 'lib', 'package.json', 'tsconfig.json'], {
      cwd: ROOT,
    });
    await run('tar', ['-xf', archive], { cwd: output });
    await run(
      process.execPath,
      [join(ROOT, 'node_modules/typescript/bin/tsc'), '--noCheck', '--declaration', 'false'],
      {
        cwd: output,
      },
    );
  });
}

let zookeeper, nacos, released;
let asked = 0;
beforeAll(async () => {
  const built = buildReleased();
  [zookeeper, nacos] = await Promise.all([startZooKeeper(), startNacos()]);
  released = start(process.execPath, [join(FOLDER, 'peer.cjs'), join(await built, 'dist')]);
});
afterAll(() => Promise.all([released, zookeeper, nacos].map((peer) => peer?.stop())));

async function ask(command, options) {
  const id = `ask-${asked++}`;
  released.child.stdin.write(`${JSON.stringify([id, command, options])}\n`);
  return JSON.parse((await released.waitFor(new RegExp(`^${id} (.*)`)))[1]);
}

describe.each([
  ['ZooKeeper', () => zookeeper.url],
  ['ZooKeeper with a group', () => `${zookeeper.url}?group=prod`],
  ['Nacos', () => nacos.url],
  ['Nacos with a group', () => `${nacos.url}?group=prod`],
])('through %s, consumers of both releases reach providers of both', (_, url) => {
  it.each([
    { registerMode: 'all' },
    { registerMode: 'interface' },
    { registerMode: 'instance' },
    { registerMode: 'instance', metadataStorage: 'remote' },
  ])('of one application, with %o', async (mode) => {
    const [registry, group] = [url(), `mixed-${asked}`];
    expect(await ask('provide', { registry, group, application: `nest-${group}`, ...mode })).toBeTypeOf(
      'number',
    );
    await provideAt(registry, group, { ...mode, withdrawalDelay: 0 }, 'new');
    await reaches(consumeAt(registry, group), 'new', 'released');
    await eventually(async () =>
      expect(await ask('reach', { registry, group })).toEqual(['new', 'released']),
    );
  });
});

it('the entries that it once wrote with ?group=stored lead to a provider, at both levels', async () => {
  const { port } = await provideAt(undefined, 'stored');
  const nodes = readFileSync(join(FOLDER, 'entries.json'), 'utf8').replaceAll('50051', String(port));
  for (const [path, text] of Object.entries(JSON.parse(nodes))) await zookeeper.put(path, text);
  for (const migration of ['FORCE_INTERFACE', 'FORCE_APPLICATION'])
    await reaches(consumeAt(`${zookeeper.url}?group=stored`, 'stored', { migration }), 'none');
});
