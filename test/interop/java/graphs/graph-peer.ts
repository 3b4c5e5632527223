import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { cli, scratch } from '../../../cli/cli';
import { ROOT } from '../../../support/docs';
import { freePort, start } from '../../../support/process';
import { javaClasses, JVM_FLAGS, mavenClasspath } from '../../support/build';
import { LOOPBACK, OPENED, peerClasspath } from '../java-peer';
import { PACKAGE } from './cases';
import { ZONE } from './scalars';

const IMPORTS = [
  ...['java.io', 'java.math', 'java.time', 'java.util'].map((name) => `${name}.*`),
  ...['com.fasterxml.jackson.annotation.*', 'com.alibaba.fastjson2.annotation.*'],
  'com.alibaba.fastjson2.PropertyNamingStrategy',
];
const HEADER = `package ${PACKAGE};\n${IMPORTS.map((name) => `import ${name};`).join('\n')}\n`;

/** Compiles the cases once for all releases. Gives the class path of each side, without Dubbo. */
export async function compile(cases) {
  const annotations = await mavenClasspath(join(import.meta.dirname, 'annotations'));
  const libraries = [await peerClasspath('3.3'), annotations].join(delimiter);
  const classesIn = async (folder) => (await javaClasses(folder, 'classes', libraries)).split(delimiter)[0];
  const outer = (name, members) => [
    name.toUpperCase(),
    `public class ${name.toUpperCase()} {\n${members}\n}`,
  ];
  function classesOf(side, files) {
    const folder = join(ROOT, '.cache/graphs', side);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    for (const [name, source] of files) writeFileSync(join(folder, `${name}.java`), HEADER + source);
    return classesIn(folder);
  }
  const methods = cases.map(({ name, type }) => {
    const qualified = type.replace(/\b([CE]\d|Row)\b/g, `${name.toUpperCase()}.$1`);
    return `${qualified} ${name}(${qualified} value);`;
  });
  const ours = await classesOf('ours', [
    ['Cases', `public interface Cases {\n${methods.join('\n')}\n}`],
    ...cases.map((each) => outer(each.name, each.ours)),
  ]);
  const drifted = cases.filter((each) => each.theirs !== each.ours);
  const theirs = await classesOf(
    'theirs',
    drifted.map((each) => outer(each.name, each.theirs)),
  );
  const common = [ours, await classesIn(join(import.meta.dirname, 'peer')), annotations];
  return { ours: common, theirs: [theirs, ...common] };
}

/** The module that `generate` writes from our side's classes. */
export async function generate([classes], cases) {
  const unnamed = cases.flatMap((each) => each.unnamed ?? []).flatMap((name) => ['--class', name]);
  const { folder } = scratch('graphs');
  const { stdout, stderr } = await cli(
    'generate',
    classes,
    '--interface',
    `${PACKAGE}.Cases`,
    ...unnamed,
    '--out',
    folder,
  );
  if (stderr) throw new Error(stderr);
  return stdout.trim();
}

/** `run` gives the outcome of a command for each case. */
export async function startGraphPeer(release, classes) {
  const port = await freePort();
  const properties = {
    'user.home': mkdtempSync(join(tmpdir(), 'dubbo-')),
    'user.timezone': ZONE,
    'user.language': 'en',
    'file.encoding': 'UTF-8',
    'dubbo.application.logger': 'jdk',
  };
  const flags = [
    ...JVM_FLAGS,
    ...OPENED,
    ...Object.entries(properties).map(([name, value]) => `-D${name}=${value}`),
  ];
  const classpath = [...classes, await peerClasspath(release)].join(delimiter);
  const peer = start('java', [...flags, '-cp', classpath, 'interop.graphs.GraphPeer', port], {
    env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK, DUBBO_IP_TO_REGISTRY: LOOPBACK },
  });
  await peer
    .waitFor(/peer is ready/, { timeout: 200_000 })
    .catch(async (error) => Promise.reject((await peer.stop(), error)));
  let commands = 0;
  async function run(command, url = '-') {
    const [id, from] = [`command-${commands++}`, peer.lines.length];
    peer.child.stdin.write(`${id} ${command} ${url}\n`);
    return JSON.parse((await peer.waitFor(new RegExp(`^${id} (.*)`), { from, timeout: 300_000 }))[1]);
  }
  return { ...peer, port, run };
}
