// Builds and starts the Dubbo Java provider. It needs a JDK and Maven.
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const { readFileSync } = require('node:fs');
const { delimiter, join } = require('node:path');
const { createInterface } = require('node:readline');
const { freePort } = require('../items.cjs');
const { HEADERS } = require('../order.cjs');

const OUTPUT = join(__dirname, '../../.cache/bench/java');
/** 127.0.0.1, in the one spelling that Dubbo does not swap for a wildcard or the machine's own address. */
const LOOPBACK = '2130706433';

exports.buildJavaProvider = () =>
  execFileSync(
    'mvn',
    [
      '-q',
      '-B',
      'compile',
      'dependency:build-classpath',
      `-Dmdep.outputFile=${join(OUTPUT, 'classpath.txt')}`,
    ],
    { cwd: join(__dirname, 'provider'), stdio: ['ignore', 2, 2] },
  );

/** The JVM keeps its default compiler, collector and heap size. */
exports.startJavaProvider = async (protocol, core) => {
  const port = await freePort();
  const classpath = [join(OUTPUT, 'classes'), readFileSync(join(OUTPUT, 'classpath.txt'), 'utf8')];
  const properties = [`-Duser.home=${OUTPUT}`, `-Dauthorization=${HEADERS.authorization}`];
  const child = spawn(
    'taskset',
    [
      '-c',
      core,
      'java',
      ...properties,
      '-cp',
      classpath.join(delimiter),
      'everyday.Provider',
      protocol,
      port,
    ],
    { env: { ...process.env, DUBBO_IP_TO_BIND: LOOPBACK, DUBBO_IP_TO_REGISTRY: LOOPBACK } },
  );
  const exited = once(child, 'exit');
  let lastLog = '';
  child.stderr.on('data', (text) => (lastLog = (lastLog + text).slice(-4000)));
  await new Promise((resolve, reject) => {
    createInterface(child.stdout).on('line', (line) => line === 'provider is ready' && resolve());
    exited.then(() => reject(new Error(`The Java provider has exited:\n${lastLog}`)), reject);
  });
  return {
    port,
    pid: child.pid,
    async stop() {
      child.stdin.end();
      await exited;
    },
  };
};
