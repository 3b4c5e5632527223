import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { cli, scratch } from '../../../cli/cli';
import { freePort, start } from '../../../support/process';
import { javaClasses, JVM_FLAGS } from '../../support/build';
import { LOOPBACK, peerClasspath } from '../java-peer';
import { SHAPES } from '../../../schema/java/forms';

const classpathOf = async (release) =>
  javaClasses(join(import.meta.dirname, 'peer'), release, await peerClasspath(release));

/** The modules that `generate` writes for the peer's interfaces, and the definitions in them. */
export async function generated() {
  const [classes] = (await classpathOf('3.3')).split(delimiter);
  const interfaces = ['Values', 'Faults', 'Lookup'].flatMap((name) => [
    '--interface',
    `interop.values.api.${name}`,
  ]);
  const { folder, write } = scratch('values');
  const { stdout, stderr } = await cli(
    'generate',
    classes,
    ...interfaces,
    '--class',
    `${SHAPES}$GiftLine`,
    '--out',
    folder,
  );
  if (stderr) throw new Error(stderr);
  const files = stdout.trim().split('\n');
  return { files, write, ...Object.assign({}, ...(await Promise.all(files.map((file) => import(file))))) };
}

/** Dubbo at its defaults, with no `--add-opens`. `run` gives the outcome of a command for each kind of value. */
export async function startValuesPeer(release) {
  const ports = { tri: await freePort(), dubbo: await freePort() };
  const properties = {
    'user.home': mkdtempSync(join(tmpdir(), 'dubbo-')),
    'file.encoding': 'UTF-8',
    'dubbo.application.logger': 'jdk',
  };
  const flags = [...JVM_FLAGS, ...Object.entries(properties).map(([name, value]) => `-D${name}=${value}`)];
  const peer = start(
    'java',
    [...flags, '-cp', await classpathOf(release), 'interop.values.ValuesPeer', ports.tri, ports.dubbo],
    {
      env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK, DUBBO_IP_TO_REGISTRY: LOOPBACK },
    },
  );
  const [, prefers] = await peer
    .waitFor(/peer is ready, and prefers (.*)/)
    .catch(async (error) => Promise.reject((await peer.stop(), error)));
  let commands = 0;
  async function run(command, url = '-') {
    const [id, from] = [`command-${commands++}`, peer.lines.length];
    peer.child.stdin.write(`${id} ${command} ${url}\n`);
    return JSON.parse((await peer.waitFor(new RegExp(`^${id} (.*)`), { from, timeout: 200_000 }))[1]);
  }
  return { ...peer, ports, prefers, run };
}
