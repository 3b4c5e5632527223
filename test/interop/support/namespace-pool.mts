import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

const UNSHARE = ['--map-root-user', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'];

/** For a peer that must not meet a real network. */
export function checkIsolated() {
  if (!process.env.IN_TEST_NAMESPACE)
    throw new Error('This needs a network namespace: add its spec file to ISOLATED in vitest.config.mts');
}

/**
 * A pool of Vitest's own forked workers, each in a new network namespace that has only loopback. The namespace has no
 * name, and ends with its processes.
 */
export const namespacePool = {
  name: 'namespace',
  createPoolWorker({ distPath, execArgv, env }) {
    let child, exited;
    return {
      name: 'namespace',
      cacheFs: true,
      async start() {
        child ??= spawn(
          'unshare',
          [...UNSHARE, process.execPath, ...execArgv, join(distPath, 'workers/forks.js')],
          {
            env: { ...env, IN_TEST_NAMESPACE: '1' },
            stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
            serialization: 'advanced',
            detached: true,
          },
        );
        exited ??= once(child, 'exit');
      },
      async stop() {
        // Its whole group, so that no peer is left by a suite that failed to start.
        if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGKILL');
        await exited;
      },
      on: (event, listener) => void child.on(event, listener),
      off: (event, listener) => void child.off(event, listener),
      send: (message) => void child.send(message),
      deserialize: (message) => message,
    };
  },
};
