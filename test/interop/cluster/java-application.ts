import { cpSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { ROOT } from '../../support/docs';
import { freePort, start } from '../../support/process';
import { LOOPBACK, peerClasspath, OPENED } from '../java/java-peer';
import { javaClasses, JVM_FLAGS, mavenClasspath } from '../support/build';

/** Compiles the program with an interface `estate.<name>` for each name. It needs no Dubbo to compile. */
export function compileEstate(names) {
  const sources = join(ROOT, '.cache/estate');
  mkdirSync(sources, { recursive: true });
  cpSync(join(import.meta.dirname, 'estate'), sources, { recursive: true });
  for (const name of names)
    writeFileSync(join(sources, `${name}.java`), `package estate; public interface ${name} extends Probe {}`);
  return javaClasses(sources, 'any', sources);
}

/** Runs `Application.java`. Each of `services` is its settings, and `urls` has the URL that Dubbo logs for each. */
export async function startApplication({ classes, release, name, registry, services = [] }) {
  const ports = { tri: await freePort(), dubbo: await freePort() };
  const dubbo = await (release === '2.6'
    ? mavenClasspath(join(import.meta.dirname, 'dubbo-2.6'))
    : peerClasspath(release));
  const application = start(
    'java',
    [
      ...[...JVM_FLAGS, ...OPENED, '-Ddubbo.application.logger=jdk'],
      // Dubbo caches registry data under the home folder.
      `-Duser.home=${mkdtempSync(join(tmpdir(), 'dubbo-'))}`,
      ...['-cp', [classes, dubbo].join(delimiter), 'estate.Application', name, registry],
      ...services.map((service) =>
        String(new URLSearchParams({ ...service, port: ports[service.protocol] })),
      ),
    ],
    { env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK, DUBBO_IP_TO_REGISTRY: LOOPBACK } },
  );
  await application.waitFor(/^application is ready/, { timeout: 300_000 });
  let lastId = 0;
  return {
    stop: application.stop,
    urls: application.lines.flatMap((line) => /^exported \d+ (.*)/.exec(line)?.[1] ?? []),
    /** The replies. A failure's begins with "!". */
    async call(method, count, settings) {
      const [id, from] = [++lastId, application.lines.length];
      application.child.stdin.write(`${id} ${method} ${count} ${new URLSearchParams(settings)}\n`);
      return (await application.waitFor(new RegExp(`^${id}: (.*)`), { from }))[1].split('\t');
    },
  };
}
