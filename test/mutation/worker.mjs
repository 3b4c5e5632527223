import { once } from 'node:events';
import { createServer } from 'node:net';
import { relative, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { loadConfigFromFile } from 'vite';
import { createVitest } from 'vitest/node';

const SOCKET = 'mutation';
const LOAD_LIMIT = 120_000;
/** A process that has run this many tests is replaced, as each leaves a little behind. */
const MAX_RUNS = 1500;

/** One Vitest worker with the instrumented library loaded. It is replaced when it hangs or dies. */
export class Worker {
  #vitest;
  #files;
  #count;
  #server = createServer().listen(`\0${SOCKET}`);
  #process;
  /** The mutants in code that runs while the library loads. */
  loaded;

  static async create({ code, mutants }) {
    const { config } = await loadConfigFromFile({ command: 'serve', mode: 'test' }, 'vitest.config.mts');
    const discard = new Writable({ write: (_chunk, _encoding, done) => done() });
    const worker = new Worker();
    worker.#files = Object.keys(code).map((file) => resolve(file));
    worker.#count = mutants.length;
    worker.#vitest = await createVitest(
      'test',
      {
        config: false,
        watch: false,
        silent: true,
        reporters: [{}],
        include: [],
        runner: resolve(import.meta.dirname, 'runner.mjs'),
        env: { MUTATION_SOCKET: SOCKET },
      },
      {
        ...config,
        test: {},
        plugins: [...(config.plugins ?? []), { name: 'mutants', load: (id) => code[relative('.', id)] }],
      },
      { stdout: discard, stderr: discard },
    );
    await worker.#vitest.standalone();
    await worker.#start();
    return worker;
  }

  /** The names of a spec file's tests. */
  async list(spec) {
    if (!this.#process) await this.#start();
    const { names, error } = await this.#ask({ spec: resolve(spec), limit: LOAD_LIMIT });
    if (error) throw new Error(`${spec}: ${error}`);
    return names;
  }

  /**
   * Runs one test with `mutants` switched on, and gives its `error` and the mutants that it `reached`.
   * Without `mutants`, it gives those that the test `covered`.
   */
  async run({ spec, name }, limit, mutants) {
    if (!this.#process || this.#process.runs++ > MAX_RUNS) await this.restart();
    if (!this.#process.specs.has(spec)) {
      this.#process.specs.add(spec);
      await this.list(spec);
    }
    const start = performance.now();
    const result = await this.#ask({ spec: resolve(spec), name, limit, mutants });
    return { reached: mutants, ...result, ms: Math.ceil(performance.now() - start) };
  }

  async restart() {
    await this.#stop();
    await this.#start();
  }

  async #start() {
    const specification = this.#vitest.getRootProject().createSpecification(import.meta.filename);
    const ended = this.#vitest.runTestSpecifications([specification]).catch((error) => error);
    const connected = await Promise.race([once(this.#server, 'connection'), ended]);
    if (!Array.isArray(connected)) throw new Error('The worker did not start', { cause: connected });
    const socket = connected[0].on('error', () => undefined);
    const lines = createInterface({ input: socket }).on('error', () => undefined);
    const replies = lines[Symbol.asyncIterator]();
    const { pid } = JSON.parse((await replies.next()).value);
    this.#process = { pid, socket, replies, ended, runs: 0, specs: new Set() };
    const { covered } = await this.#ask({ load: this.#files, limit: LOAD_LIMIT });
    if (!covered) throw new Error('The library did not load');
    this.loaded = new Set(covered);
  }

  async #stop() {
    if (!this.#process) return;
    const { pid, ended } = this.#process;
    this.#process = undefined;
    try {
      process.kill(pid, 'SIGKILL');
    } catch {
      // It has ended already.
    }
    await ended;
  }

  async #ask(request) {
    const { socket, replies } = this.#process;
    socket.write(`${JSON.stringify({ ...request, count: this.#count })}\n`);
    let timer;
    // Time for the test and for its clean-up.
    const hung = new Promise((resolve) => (timer = setTimeout(resolve, 2 * request.limit + 2000)));
    const reply = await Promise.race([replies.next().catch(() => ({})), hung]);
    clearTimeout(timer);
    if (reply?.value) return JSON.parse(reply.value);
    await this.#stop();
    return { error: reply ? 'The process ended' : 'The process timed out' };
  }
}
