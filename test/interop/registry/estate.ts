import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { start } from '../../support/process';
import { LOOPBACK, peerClasspath } from '../java/java-peer';
import { javaClasses, JVM_FLAGS } from '../support/build';

/** Dubbo Java 3.3 as applications and as a console. `ask` runs one of the commands of Estate.java. */
export async function startEstate() {
  const classpath = await javaClasses(join(import.meta.dirname, 'java'), '3.3', await peerClasspath('3.3'));
  const home = mkdtempSync(join(tmpdir(), 'dubbo-'));
  const flags = [...JVM_FLAGS, `-Duser.home=${home}`, '-Ddubbo.application.logger=jdk'];
  const estate = start('java', [...flags, '-cp', classpath, 'interop.estate.Estate'], {
    env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK, DUBBO_IP_TO_REGISTRY: LOOPBACK },
  });
  await estate.waitFor(/estate is ready/);
  let asked = 0;
  async function ask(...words) {
    const id = `ask-${asked++}`;
    estate.child.stdin.write(`${id} ${words.join(' ')}\n`);
    const { value, error } = JSON.parse((await estate.waitFor(new RegExp(`^${id} (.*)`)))[1]);
    if (error) throw new Error(error);
    return value;
  }
  return { ask, stop: estate.stop };
}
