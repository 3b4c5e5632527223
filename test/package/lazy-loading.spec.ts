import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { fakeNacos } from '../registry/fake-nacos';
import { fakeZooKeeper } from '../registry/fake-zookeeper';
import { ROOT } from '../support/docs';
import { freePort, run } from '../support/process';
import { FROM_CACHE } from './support/manual';

const require = createRequire(import.meta.url);
const { CHUNKS } = require('../../lib/esm/chunks.cjs');
const { deferImports } = require('../../lib/esm/defer-imports.cjs');

const DIST = join(ROOT, 'dist');
const APP = join(import.meta.dirname, 'fixtures/features.cjs');
const HI = { text: 'Hi Ada' };
const JAVA_REPLIES = ['Hi Ada', true, 'Hi Ada', true];
const OPTIONAL =
  /^(registry|governance|qos|telemetry|(client|server)\/dubbo|server\/(openapi|rest\/java)|schema\/java\/(hessian|fastjson2|wire))\/|-binding|\/(yaml|re2js)\//;
const scratch = mkdtempSync(join(tmpdir(), 'triple-lazy-'));
const tools = join(scratch, 'tools');

beforeAll(async () => {
  await run('npm', ['install', '--prefix', tools, 'webpack@5', 'esbuild@0.28', 'jest@30'], {
    env: FROM_CACHE,
  });
});
afterAll(() => rmSync(scratch, { recursive: true }));

/** Runs one feature of the fixture in a fresh process. */
async function use(feature, argument = '', app = APP) {
  const { stdout } = await run(process.execPath, [app, feature, argument], { timeout: 60_000 });
  const { result, modules, loadedAtStart } = JSON.parse(stdout.trim().split('\n').at(-1));
  const names = modules.map((file) => relative(DIST, file));
  return {
    result,
    names,
    chunks: names.flatMap((name) => /^chunks\/(.+)\.js$/.exec(name)?.[1] ?? []).sort(),
    late: modules.filter((file) => !loadedAtStart?.includes(file)),
  };
}

/** Its rule needs both the YAML parser and the engine for regular expressions. */
async function withTagRule(fake) {
  const registry = await fake();
  const match = '[{ key: application, value: { regex: gre+ter } }]';
  registry.putRule('greeter.tag-router', `configVersion: v3.0\ntags: [{ name: gray, match: ${match} }]`);
  return registry.url;
}

describe('a process loads only what it uses', () => {
  it('the package alone loads no chunk', async () => {
    expect((await use('nothing')).chunks).toEqual([]);
  });

  it('a protobuf server and client load no optional feature', async () => {
    const { result, chunks, names } = await use('protobuf');
    expect(result).toEqual(HI);
    expect(names.filter((name) => OPTIONAL.test(name))).toEqual([]);
    expect(chunks).toEqual(['client', 'server']);
  });

  it('requests for features that are off load nothing', async () => {
    const { result, chunks, late } = await use('oddRequests');
    expect(result).toEqual([200, 415, 404, 404, 404]);
    expect(late).toEqual([]);
    expect(chunks).toEqual(['server']);
  });

  it.each([
    ['rest', HI, ['rest']],
    ['javaRest', 'Hi Ada', ['java', 'java-rest', 'rest']],
    ['openapi', ['/demo.Greeter/Greet'], ['java', 'java-rest', 'openapi', 'rest']],
    ['qos', 200, ['qos']],
  ])('%s is loaded before its first request', async (feature, expected, own) => {
    const { result, chunks, late } = await use(feature, String(await freePort()));
    expect(result).toEqual(expected);
    expect(late).toEqual([]);
    expect(chunks).toEqual([...own, 'server']);
  });

  it.each([
    ['java', JAVA_REPLIES, ['java']],
    ['dubbo', JAVA_REPLIES, ['dubbo-client', 'dubbo-server', 'java']],
    ['reflection', ['demo.Greeter'], ['reflection']],
    ['telemetry', HI, ['telemetry']],
    ['mock', { text: 'Mocked' }, ['mock-merge']],
  ])('%s works', async (feature, expected, own) => {
    const { result, chunks } = await use(feature);
    expect(result).toEqual(expected);
    expect(chunks).toEqual([...own, 'client', 'server'].sort());
  });

  it.each([
    ['zookeeper', fakeZooKeeper],
    ['nacos', fakeNacos],
  ])('%s works with its rules, and without the other registry', async (product, fake) => {
    const { result, chunks } = await use('registry', await withTagRule(fake));
    expect(result).toEqual(HI);
    expect(chunks).toEqual([product, 'client', 'java', 'registry', 'rules', 'server'].sort());
  });
});

describe('a chunk that loads late', () => {
  it('does not take timers that a test has faked', async () => {
    expect((await use('fakeTimers')).result).toBe(100);
  });

  it('does not keep the async context in which it was loaded', async () => {
    expect((await use('callbackContext')).result).toBe('none');
  });
});

it("Jest's resetModules leaves one copy of each class", async () => {
  const cwd = join(scratch, 'jest');
  for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  writeFileSync(
    join(cwd, 'reset.test.mjs'),
    `import { genericService, TripleClient, TripleError } from 'nestjs-triple';
    test('an error of the client', async () => {
      const client = new TripleClient({ url: '127.0.0.1:${await freePort()}' });
      const stub = client.getService(genericService('a.Users'), { promises: true });
      await expect(stub.$echo(1, { timeout: 0 })).rejects.toBeInstanceOf(TripleError);
      await client.close();
    });`,
  );
  const jest = join(tools, 'node_modules/jest/bin/jest.js');
  const args = ['--experimental-vm-modules', jest, '--resetModules', '--transform={}', '--no-cache'];
  expect((await run(process.execPath, args, { cwd })).stderr).toMatch(/Tests: +\S*1 passed/);
});

// Most tests run the source, so they cannot notice a fault in the rewritten imports.
describe('the build', () => {
  const withNeeds = (chunk) => [chunk, ...(CHUNKS[chunk].needs ?? []).flatMap(withNeeds)];
  let report;

  beforeAll(async () => {
    report = JSON.parse((await run(process.execPath, [join(dirname(APP), 'each-chunk.cjs')])).stdout);
  });

  it.each(Object.keys(CHUNKS))('loads %s by itself, with only the chunks that it needs', (chunk) => {
    expect(new Set(report.chunks[chunk])).toEqual(new Set(withNeeds(chunk)));
  });

  it('gives each deferred import the names that it reads', () => {
    const reads = readdirSync(DIST, { recursive: true })
      .filter((file) => file.endsWith('.js'))
      .flatMap((file) => {
        const code = readFileSync(join(DIST, file), 'utf8');
        return [...code.matchAll(/^let (\w+) = .*new Proxy.*\["(.+)"\].*$/gm)].flatMap(
          ([line, variable, module]) =>
            // A use without a property would hand out the stand-in.
            [...code.replace(line, '').matchAll(RegExp(`\\b${variable}\\b(?:\\.([\\w$]+))?`, 'g'))].map(
              ([, name]) => ({ file, module, name }),
            ),
        );
      });
    expect(reads.length).toBeGreaterThan(50);
    expect(reads.filter(({ module, name }) => !report.names[module]?.includes(name))).toEqual([]);
  });

  it.each([
    ['import * as', 'const qos = __importStar(require("./qos/qos"));'],
    ['export *', '__exportStar(require("./qos/qos"), exports);'],
    ['an import for its side effects', 'require("./qos/qos");'],
  ])('fails on %s, which it cannot defer', (_, line) => {
    const copy = mkdtempSync(join(scratch, 'dist-'));
    cpSync(DIST, copy, { recursive: true, filter: (path) => !/\.d\.m?ts$/.test(path) });
    writeFileSync(join(copy, 'a.js'), line);
    expect(() => deferImports(copy, [])).toThrow('lib/a.ts must import lib/qos/qos.ts by name');
  });
});

describe('a bundle that runs away from the build and its dependencies', () => {
  const EXTERNAL = ['@nestjs', 'rxjs', 'reflect-metadata', 'node-zookeeper-client'];
  const deployed = join(scratch, 'deployed');
  const tool = (name) => createRequire(join(tools, 'index.js'))(name);
  const isExternal = (request) => EXTERNAL.includes(request.split('/')[0]);
  const BUNDLERS = {
    esbuild: (file) =>
      tool('esbuild').build({
        entryPoints: [APP],
        outfile: file,
        bundle: true,
        platform: 'node',
        external: EXTERNAL.flatMap((name) => [name, `${name}/*`]),
      }),
    async webpack(file) {
      const config = {
        entry: APP,
        output: { path: deployed, filename: relative(deployed, file) },
        target: 'node',
        mode: 'production',
        // As in `nest build --webpack`.
        node: { __filename: false },
        optimization: { minimize: false },
        externals: async ({ request }) => (isExternal(request) ? `commonjs ${request}` : undefined),
      };
      const stats = await new Promise((resolve, reject) =>
        tool('webpack')(config, (error, result) => (error ? reject(error) : resolve(result))),
      );
      expect(stats.compilation.errors.map(({ message }) => message)).toEqual([]);
    },
  };

  beforeAll(() => {
    mkdirSync(join(deployed, 'node_modules'), { recursive: true });
    for (const name of EXTERNAL)
      symlinkSync(join(ROOT, 'node_modules', name), join(deployed, 'node_modules', name));
  });

  it.each(Object.keys(BUNDLERS))('from %s serves Java and REST, and reads a registry', async (bundler) => {
    const file = join(deployed, `${bundler}.cjs`);
    await BUNDLERS[bundler](file);
    expect((await use('dubbo', '', file)).result).toEqual(JAVA_REPLIES);
    expect((await use('rest', '', file)).result).toEqual(HI);
    for (const fake of [fakeZooKeeper, fakeNacos])
      expect((await use('registry', await withTagRule(fake), file)).result).toEqual(HI);
  });
});
