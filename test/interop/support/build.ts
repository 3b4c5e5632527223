import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, join, relative, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { run } from '../../support/process';

const root = resolve(import.meta.dirname, '../../..');
const STALE_LOCK_MS = 600_000;

/** Flags that make short-lived JVMs start quickly on a small machine. */
export const JVM_FLAGS = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Xmx512m'];

function fingerprint(directory) {
  const hash = createHash('sha256');
  for (const file of readdirSync(directory, { recursive: true }).map(String).sort()) {
    const path = join(directory, file);
    if (statSync(path).isFile()) hash.update(file).update(readFileSync(path));
  }
  return hash.digest('hex');
}

/** Runs `build(output)` once per state of the source folder, even when several test files ask at once. */
export async function cachedBuild(source, variant, build) {
  const output = join(root, '.cache', relative(root, source), variant);
  const [stamp, lock] = [`${output}.stamp`, `${output}.lock`];
  mkdirSync(output, { recursive: true });
  while (true) {
    try {
      mkdirSync(lock);
      break;
    } catch {
      const age = Date.now() - (statSync(lock, { throwIfNoEntry: false })?.mtimeMs ?? Date.now());
      if (age > STALE_LOCK_MS) rmSync(lock, { recursive: true, force: true });
      await sleep(200);
    }
  }
  try {
    const wanted = fingerprint(source);
    if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted) {
      rmSync(output, { recursive: true });
      mkdirSync(output);
      await build(output);
      writeFileSync(stamp, wanted);
    }
    return output;
  } finally {
    rmSync(lock, { recursive: true, force: true });
  }
}

/**
 * Compiles a Maven project under one of its profiles and returns the class path to run it with.
 * The POM sets `<build><directory>${peer.output}</directory>`, which keeps the profiles apart.
 */
export async function mavenClasspath(project, profile = '') {
  const output = await cachedBuild(project, profile || 'default', (directory) =>
    run(
      'mvn',
      [
        ...['-q', '-B', 'compile', 'dependency:build-classpath'],
        ...(profile ? [`-P${profile}`] : []),
        `-Dpeer.output=${directory}`,
        `-Dmdep.outputFile=${join(directory, 'classpath.txt')}`,
      ],
      {
        cwd: project,
        env: { ...process.env, MAVEN_OPTS: `${process.env.MAVEN_OPTS ?? ''} ${JVM_FLAGS.join(' ')}` },
      },
    ),
  );
  return [join(output, 'classes'), readFileSync(join(output, 'classpath.txt'), 'utf8')].join(delimiter);
}

/** Compiles a folder of Java sources against a class path, and returns the class path to run them with. */
export async function javaClasses(sources, variant, classpath) {
  const files = readdirSync(sources, { recursive: true })
    .map((file) => join(sources, String(file)))
    .filter((file) => file.endsWith('.java'));
  const flags = [...JVM_FLAGS.map((flag) => `-J${flag}`), '-encoding', 'UTF-8', '-parameters', '-proc:none'];
  const output = await cachedBuild(sources, variant, (directory) =>
    run('javac', [...flags, '-cp', classpath, '-d', directory, ...files]),
  );
  return [output, classpath].join(delimiter);
}

/** Builds one package of a Go module, its own or a dependency's, and returns the program's path. */
export async function goProgram(module, packagePath = '.') {
  const output = await cachedBuild(module, packagePath.replace(/\W+/g, '_'), (directory) =>
    run('go', ['build', '-o', join(directory, 'program'), packagePath], { cwd: module }),
  );
  return join(output, 'program');
}
