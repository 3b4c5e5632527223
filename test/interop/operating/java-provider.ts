import { javaInterface } from 'nestjs-triple';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, start } from '../../support/process';
import { LOOPBACK, peerClasspath } from '../java/java-peer';
import { javaClasses, JVM_FLAGS } from '../support/build';

export const Hop = javaInterface('interop.operating.Hop', {
  relay: { params: ['java.lang.String'], returns: 'java.util.Map<java.lang.String, java.lang.String>' },
});
export const GROUP = 'a-group-that-is-long-enough-to-set-the-width-of-ls';
export const Stock = javaInterface('interop.operating.Stock', { count: { params: [], returns: 'int' } });

/** Dubbo Java 3.3, which offers `Hop` and `Stock` (in `GROUP`, as 2.0.0) and answers QoS. `relay` begins a chain of calls. */
export async function startJavaProvider(registry, protocols, wrapper = []) {
  const classpath = await javaClasses(join(import.meta.dirname, 'java'), '3.3', await peerClasspath('3.3'));
  const [qos, ports] = [await freePort(), {}];
  for (const name of protocols) ports[name] = await freePort();
  const home = mkdtempSync(join(tmpdir(), 'dubbo-'));
  const flags = [...JVM_FLAGS, `-Duser.home=${home}`, '-Ddubbo.application.logger=jdk', '-cp', classpath];
  const args = [registry, String(qos), ...Object.entries(ports).map((entry) => entry.join(':'))];
  const [command, ...rest] = [...wrapper, 'java', ...flags, 'interop.operating.Provider', ...args];
  const provider = start(command, rest, {
    env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK, DUBBO_IP_TO_REGISTRY: LOOPBACK },
  });
  await provider
    .waitFor(/provider is ready/)
    .catch(async (error) => Promise.reject((await provider.stop(), error)));
  let asked = 0;
  async function relay(...urls) {
    const id = `relay-${asked++}`;
    provider.child.stdin.write(`${id} ${urls.join(' ')}\n`);
    return JSON.parse((await provider.waitFor(new RegExp(`^${id} (.*)`)))[1]);
  }
  return { qos, ports, relay, stop: provider.stop };
}
