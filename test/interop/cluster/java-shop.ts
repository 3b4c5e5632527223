import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, start } from '../../support/process';
import { LOOPBACK, OPENED, peerClasspath } from '../java/java-peer';
import { javaClasses, JVM_FLAGS } from '../support/build';

/** Runs `shop/Program.java`. On each protocol it serves the version of that name, with no group and in the group `name`. */
export async function startShop(release, name, registry, protocols) {
  const ports = { tri: await freePort(), dubbo: await freePort() };
  const classpath = await javaClasses(
    join(import.meta.dirname, 'shop'),
    release,
    await peerClasspath(release),
  );
  const java = start(
    'java',
    [
      ...[...JVM_FLAGS, ...OPENED, '-Ddubbo.application.logger=jdk', '-Dfile.encoding=UTF-8'],
      `-Duser.home=${mkdtempSync(join(tmpdir(), 'dubbo-'))}`,
      ...['-cp', classpath, 'shop.Program', name, registry],
      ...protocols.map((protocol) => `${protocol}:${ports[protocol]}`),
    ],
    { env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK, DUBBO_IP_TO_REGISTRY: LOOPBACK } },
  );
  await java.waitFor(/^shop is ready/, { timeout: 300_000 });
  let lastId = 0;
  return {
    ports,
    stop: java.stop,
    /** The reply, or `{ thrown, text }` with the exception's class and message. */
    async call({ url, parameters, ...more }, method, ...args) {
      const [id, from] = [++lastId, java.lines.length];
      const settings = new URLSearchParams({ ...(url && { url: url.join(';') }), ...more, ...parameters });
      java.child.stdin.write(`${[id, settings, method, ...args.map(String)].join('\t')}\n`);
      return JSON.parse((await java.waitFor(new RegExp(`^${id}: (.*)`), { from }))[1]);
    },
  };
}
