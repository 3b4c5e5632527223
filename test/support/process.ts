import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';

/** Below the ports that the kernel hands out, and in a block for each worker, so that nothing takes one before its peer binds it. */
const [FIRST_PORT, BLOCK] = [11_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 10) * 2000, 1000];
let drawn = Math.floor(Math.random() * BLOCK);

/** A loopback port that was free a moment ago, for peers that cannot be given port 0. */
export async function freePort() {
  for (let tries = 0; tries < BLOCK; tries++) {
    const port = FIRST_PORT + (drawn++ % BLOCK);
    const server = createServer().listen(port, '127.0.0.1');
    if (!(await once(server, 'listening').catch(() => undefined))) continue;
    await once(server.close(), 'close');
    return port;
  }
  throw new Error(`No port from ${FIRST_PORT} is free`);
}

/** Runs a command to its end. Rejects with its output on a non-zero exit, unless `allowFailure` is set. */
export async function run(command, args = [], { input = undefined, allowFailure = false, ...options } = {}) {
  const child = spawn(command, args, { timeout: 590_000, ...options });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin.on('error', () => undefined).end(input);
  const [code] = await once(child, 'close');
  if (code !== 0 && !allowFailure) {
    throw new Error(`${command} ${args.join(' ')} exited with ${code}\n${output.stdout}\n${output.stderr}`);
  }
  return { code, ...output };
}

const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** Starts a long-running peer. `waitFor` finds a line of its output; `stop` ends it. */
export function start(command, args = [], options = {}) {
  const child = spawn(command, args, options);
  running.add(child);
  const lines = [];
  let hasEnded = false;
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', (line) => lines.push(line));
  }
  child.stdin.on('error', () => undefined);
  child.on('error', (error) => lines.push(String(error)));
  const exited = new Promise((resolve) => {
    child.on('close', (code) => {
      hasEnded = true;
      running.delete(child);
      resolve(code);
    });
  });

  return {
    child,
    lines,
    exited,
    /** Resolves to the first match at or after line `from`. */
    async waitFor(pattern, { timeout = 90_000, from = 0 } = {}) {
      const deadline = Date.now() + timeout;
      for (let next = from; ;) {
        for (; next < lines.length; next++) {
          const match = pattern.exec(lines[next]);
          if (match) return match;
        }
        if (hasEnded || Date.now() > deadline) {
          throw new Error(`${command} never printed ${pattern}:\n${lines.slice(-60).join('\n')}`);
        }
        await new Promise((resolve) => setTimeout(resolve, 10));
      }
    },
    async stop(signal = 'SIGKILL') {
      child.kill(signal);
      return exited;
    },
  };
}
