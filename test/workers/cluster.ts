import { join } from 'node:path';
import { closeAfterTest } from '../support/app';
import { start } from '../support/process';

/** Runs two workers under node:cluster, and gives the process id and the port of each. */
export async function startCluster(options, { env = {}, wrapper = [] } = {}) {
  const [command, ...args] = [...wrapper, process.execPath, join(import.meta.dirname, 'primary.cjs')];
  const primary = start(command, args, {
    env: { ...process.env, NO_COLOR: '1', SERVER_OPTIONS: JSON.stringify(options), ...env },
  });
  closeAfterTest(primary.stop);
  const workers = [];
  while (workers.length < 2) {
    const other = workers[0]?.pid ?? 0;
    const [, pid, port] = await primary.waitFor(new RegExp(`^worker (?!${other} )(\\d+) is on port (\\d+)`));
    workers.push({ pid: Number(pid), port: Number(port) });
  }
  return { workers, lines: primary.lines };
}
