const { fork } = require('node:child_process');
const { once } = require('node:events');
const { cpus } = require('node:os');
const { join } = require('node:path');

const STOP_WAIT_MS = 10_000;

/** With a `core`, the process and all its threads run on that core alone. */
function startWorker(contender, core, flags = []) {
  const execArgv = [...process.execArgv, ...flags];
  const pinned = {
    execPath: 'taskset',
    execArgv: ['-c', String(core), process.execPath, ...execArgv],
  };
  const child = fork(join(__dirname, 'worker.cjs'), [contender], core === undefined ? { execArgv } : pinned);
  const pending = new Map();
  child.on('message', ({ id, result, error }) =>
    error ? pending.get(id).reject(new Error(error)) : pending.get(id).resolve(result),
  );
  child.on('exit', () => pending.forEach(({ reject }) => reject(new Error(`${contender} has exited`))));
  return {
    pid: child.pid,
    ask: (command, argument) =>
      new Promise((resolve, reject) => {
        child.send({ id: pending.size, command, argument });
        pending.set(pending.size, { resolve, reject });
      }),
    // Leaving by itself lets a worker write its profile, when the benchmark runs under --cpu-prof.
    async stop() {
      if (!child.connected) return;
      const timer = setTimeout(() => child.kill('SIGKILL'), STOP_WAIT_MS);
      child.disconnect();
      await once(child, 'exit');
      clearTimeout(timer);
    },
  };
}

/** A contender's server alone. `flags` are options for Node. */
exports.startServer = async (contender, core, flags) => {
  const { ask, pid, stop } = startWorker(contender, core, flags);
  return { port: await ask('serve'), pid, stop };
};

/** A contender's server and client, each in its own process, connected over loopback. */
exports.startPair = async (contender, options, core) => {
  const [server, client] = [startWorker(contender, core), startWorker(contender, core)];
  const port = await server.ask('serve', options);
  await client.ask('connect', { port, options });
  return {
    port,
    run: (workload) => client.ask('run', workload),
    usage: () => Promise.all([server.ask('usage'), client.ask('usage')]),
    async stop() {
      await client.stop();
      await server.stop();
    },
  };
};

exports.hardware = `Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`;
