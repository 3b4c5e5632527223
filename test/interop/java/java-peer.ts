import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../support/process';
import { JVM_FLAGS, mavenClasspath } from '../support/build';
import { startCheckedPeer } from '../support/checked-peer';

/** Before 3.3, Dubbo's Hessian reflects on the JDK's own classes. */
export const OPENED = ['lang', 'math', 'util', 'time'].map(
  (name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`,
);

/** 127.0.0.1, in the one spelling that Dubbo does not swap for a wildcard or the machine's own address. */
export const LOOPBACK = '2130706433';

/** The version that a profile of the peer's POM stands for, as a provider's URL gives it in `release`. */
export const versionOf = (release) => ({ 3.3: '3.3.7', 3.2: '3.2.19', 2.7: '2.7.23' })[release] ?? release;

export const peerClasspath = (release) => mavenClasspath(join(import.meta.dirname, 'peer'), release);

/** Real Dubbo, with its default strict class check. `urls` has an address for each protocol it serves. */
export async function startJavaPeer(release, protocols, properties = {}) {
  const ports = Object.fromEntries(
    await Promise.all(protocols.map(async (name) => [name, await freePort()])),
  );
  // Dubbo caches registry data under the home folder.
  const all = {
    'user.home': mkdtempSync(join(tmpdir(), 'dubbo-')),
    'file.encoding': 'UTF-8',
    'dubbo.application.logger': 'jdk',
    ...properties,
  };
  const peer = await startCheckedPeer(
    'java',
    [
      ...[...JVM_FLAGS, ...OPENED, ...Object.entries(all).map(([name, value]) => `-D${name}=${value}`)],
      ...[
        '-cp',
        await peerClasspath(release),
        'interop.peer.Peer',
        ...protocols.map((name) => `${name}:${ports[name]}`),
      ],
    ],
    { env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK, DUBBO_IP_TO_REGISTRY: LOOPBACK } },
  );
  return {
    ...peer,
    urls: Object.fromEntries(protocols.map((name) => [name, `${name}://127.0.0.1:${ports[name]}`])),
  };
}
