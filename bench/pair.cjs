const { fork } = require('node:child_process');
const { cpus } = require('node:os');
const { join } = require('node:path');

function startWorker(contender) {
  const child = fork(join(__dirname, 'worker.cjs'), [contender]);
  const pending = new Map();
  child.on('message', ({ id, result, error }) =>
    error ? pending.get(id).reject(new Error(error)) : pending.get(id).resolve(result),
  );
  child.on('exit', () => pending.forEach(({ reject }) => reject(new Error(`${contender} has exited`))));
  return {
    ask: (command, argument) =>
      new Promise((resolve, reject) => {
        child.send({ id: pending.size, command, argument });
        pending.set(pending.size, { resolve, reject });
      }),
    stop: () => child.kill('SIGKILL'),
  };
}

/** A contender's server and client, each in its own process, connected over loopback. */
exports.startPair = async (contender) => {
  const [server, client] = [startWorker(contender), startWorker(contender)];
  const port = await server.ask('serve');
  await client.ask('connect', port);
  return {
    port,
    run: (workload) => client.ask('run', workload),
    usage: () => Promise.all([server.ask('usage'), client.ask('usage')]),
    stop: () => [server, client].forEach((worker) => worker.stop()),
  };
};

exports.hardware = `Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`;
