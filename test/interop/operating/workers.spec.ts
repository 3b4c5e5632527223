import { chmodSync, mkdtempSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { closeAfterTest, connect } from '../../support/app';
import { ROOT } from '../../support/docs';
import { steadyLoad } from '../../support/load';
import { freePort, run } from '../../support/process';
import { eventually } from '../../support/time';
import { startCluster } from '../../workers/cluster';
import { startZooKeeper } from '../registry/zookeeper';

let zookeeper;
beforeAll(async () => {
  zookeeper = await startZooKeeper();
  return () => zookeeper.stop();
});

const newFolder = () => mkdtempSync(join(tmpdir(), 'workers-'));
const registered = (application) => ({ registry: zookeeper.url, application, token: true, warmup: 0 });
const instancesOf = (application) => zookeeper.children(`/services/${application}`);
const echoOf = (application, options = {}) =>
  connect(undefined, { registry: zookeeper.url, migration: 'FORCE_APPLICATION', ...options }).getService(
    'test.Echo',
    {
      providedBy: application,
    },
  );

async function tokensAt(port) {
  const urls = (await zookeeper.children('/dubbo/test.Echo/providers')).map(decodeURIComponent);
  return urls.filter((url) => url.includes(`:${port}/`)).map((url) => new URL(url).searchParams.get('token'));
}

describe('under node:cluster', () => {
  it("port -1 gives each worker an entry, and one consumer's calls reach all", async () => {
    const { workers } = await startCluster({ url: '127.0.0.1:-1', ...registered('own-ports') });
    expect(await instancesOf('own-ports')).toHaveLength(2);
    const echo = echoOf('own-ports');
    const load = steadyLoad(() => echo.unary({}));
    for (const { pid } of workers) await load.sees(({ count }) => count === pid);
    expect(await load.stop()).toEqual([]);
  });

  it('workers on one port agree on a random token, which another cluster does not have', async () => {
    const [TMPDIR, tokens] = [newFolder(), []];
    for (const application of ['first', 'second']) {
      const { workers } = await startCluster(
        { url: '127.0.0.1:0', ...registered(application) },
        { env: { TMPDIR } },
      );
      const echo = echoOf(application, { connections: 4 });
      const load = steadyLoad(() => echo.unary({ count: 20 }), 8);
      for (const { pid } of workers) await load.sees(({ count }) => count === pid);
      expect(await load.stop()).toEqual([]);
      tokens.push(...new Set(await tokensAt(workers[0].port)));
    }
    expect(tokens).toEqual([expect.stringMatching(/^[\w-]{43}$/), expect.not.stringContaining(tokens[0])]);
    expect(readdirSync(TMPDIR).map((name) => statSync(join(TMPDIR, name)).mode & 0o777)).toEqual([0o600]);
  });

  describe('when the temporary folder holds a secret that others can read', () => {
    async function startWithSharedMemory(access) {
      const TMPDIR = newFolder();
      const planted = join(TMPDIR, 'nestjs-triple-0.secret');
      writeFileSync(planted, Buffer.alloc(32));
      chmodSync(planted, 0o644);
      const mount = `mount -t tmpfs -o ${access} none /dev/shm && exec "$@"`;
      const wrapper = ['unshare', '--map-root-user', '--mount', 'sh', '-c', mount, 'sh'];
      const { workers, lines } = await startCluster(
        { url: '127.0.0.1:0', ...registered(access) },
        { env: { TMPDIR }, wrapper },
      );
      return {
        tokens: new Set(await tokensAt(workers[0].port)),
        warnings: lines.filter((line) => line.includes('WARN')),
      };
    }

    it('workers agree through /dev/shm', async () => {
      const { tokens, warnings } = await startWithSharedMemory('rw');
      expect([tokens.size, warnings]).toEqual([1, []]);
    });

    it('and /dev/shm cannot be written, they start with advice', async () => {
      const { warnings } = await startWithSharedMemory('ro');
      expect(warnings).toEqual(
        Array(2).fill(expect.stringMatching(/cannot share its random token.*port -1/)),
      );
    });
  });
});

/** A pm2 daemon of its own. The variables keep it from asking its vendor for a newer version. */
function startPm2() {
  const PM2_HOME = newFolder();
  const offline = {
    PM2_DISCRETE_MODE: 'true',
    PM2_DISABLE_VERSION_CHECK: 'true',
    PM2_NO_INTERACTION: 'true',
  };
  const env = { ...process.env, ...offline, PM2_HOME, TMPDIR: PM2_HOME };
  const pm2 = (...args) => run(process.execPath, [join(ROOT, 'node_modules/pm2/bin/pm2'), ...args], { env });
  closeAfterTest(() => pm2('kill'));
  const pids = async () => (await pm2('pid', 'greeter')).stdout.trim().split('\n').map(Number);
  return { pm2, pids, file: join(PM2_HOME, 'ecosystem.json') };
}

describe('pm2 reload under steady calls of 1 s loses none', () => {
  it.each(['a port for each worker', 'a shared port', 'a shared port and no registry'])(
    'with %s',
    async (way) => {
      const { pm2, pids, file } = startPm2();
      const url = `127.0.0.1:${way.includes('shared') ? await freePort() : -1}`;
      const application = way.replaceAll(' ', '-');
      const isDirect = way.includes('no registry');
      const app = {
        name: 'greeter',
        script: join(ROOT, 'test/workers/worker.cjs'),
        // As in the manual.
        ...{
          exec_mode: 'cluster',
          instances: 2,
          wait_ready: true,
          listen_timeout: 30_000,
          kill_timeout: 15_000,
        },
        env: { SERVER_OPTIONS: JSON.stringify({ url, ...(!isDirect && registered(application)) }) },
      };
      writeFileSync(file, JSON.stringify({ apps: [app] }));
      await pm2('start', file);
      const before = await pids();
      const options = { connections: way.includes('shared') ? 4 : 1 };
      const echo = isDirect ? connect(url, options).getService('test.Echo') : echoOf(application, options);
      // The method is not idempotent, so no retry can hide a call that was cut off.
      const load = steadyLoad(() => echo.unary({ count: 1000 }), 20);
      // These would meet any short moment without a provider.
      const quick = steadyLoad(() => echo.unary({}), 1);
      for (const pid of before) await load.sees(({ count }) => count === pid);

      await pm2('reload', 'greeter');
      const after = await pids();
      expect(new Set([...before, ...after]).size).toBe(4);
      await load.sees(({ count }) => after.includes(count));
      expect(await Promise.all([load.stop(), quick.stop()])).toEqual([[], []]);
      if (isDirect) return;
      const entries = way.includes('shared') ? 1 : 2;
      await eventually(async () => expect(await instancesOf(application)).toHaveLength(entries));
    },
  );
});
