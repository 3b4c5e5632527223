// The Vitest worker's side. It loads the library once, and then runs single tests as worker.mjs asks for them.
import 'reflect-metadata';
import { startTests } from '@vitest/runner';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { TestRunner } from 'vitest';

const REPORTING_HOOKS = [
  'onTaskUpdate',
  'onCollectStart',
  'onCollected',
  'onAfterRunFiles',
  'onAfterRunTask',
];
/** Ends a loop that a mutant has made endless. */
const MAX_HITS = 20_000_000;

let covered, active, reached, hits;

function setSwitches(count, ids) {
  [covered, active, reached] = [0, 1, 2].map(() => new Uint8Array(count));
  for (const id of ids) active[id] = 1;
  hits = 0;
}

globalThis.mutantSwitches = {
  cover(...ids) {
    for (const id of ids) covered[id] = 1;
  },
  isOn(id) {
    if (active[id] === 0) return false;
    reached[id] = 1;
    if (++hits > MAX_HITS) throw new Error('The mutant timed out in a loop');
    return true;
  },
};

const idsIn = (flags) => [...flags.keys()].filter((id) => flags[id]);
const tasksIn = (task) => [task, ...(task.tasks ?? []).flatMap(tasksIn)];

/** The tests of a file by name. Those with the same name are numbered. */
function testsIn(file) {
  const tests = new Map();
  for (const test of tasksIn(file).filter(({ type, mode }) => type === 'test' && mode === 'run')) {
    let name = test.fullTestName;
    for (let copy = 2; tests.has(name); copy++) name = `${test.fullTestName} #${copy}`;
    tests.set(name, test);
  }
  return tests;
}

export default class MutantRunner extends TestRunner {
  #isServing = false;
  #strayErrors = [];

  /** Takes the place of Vitest's own run, and lasts until the process is ended. */
  async onBeforeCollect() {
    if (this.#isServing) return;
    this.#isServing = true;
    this.#stopReporting();
    const socket = connect(`\0${process.env.MUTATION_SOCKET}`);
    const send = (message) => socket.write(`${JSON.stringify(message)}\n`);
    send({ pid: process.pid });
    for await (const line of createInterface({ input: socket })) {
      const request = JSON.parse(line);
      setSwitches(request.count, request.mutants ?? []);
      const result = await (request.load ? this.#load(request) : this.#run(request));
      send({
        ...result,
        covered: request.mutants ? undefined : idsIn(covered),
        reached: request.mutants?.filter((id) => reached[id]),
      });
      setSwitches(request.count, []);
    }
  }

  #stopReporting() {
    for (const hook of REPORTING_HOOKS) this[hook] = TestRunner.prototype[hook];
    const onUnhandledError = (error) => void this.#strayErrors.push(error);
    this.workerState.rpc = new Proxy(this.workerState.rpc, {
      get: (rpc, key) => (key === 'onUnhandledError' ? onUnhandledError : rpc[key]),
    });
  }

  async #load({ load }) {
    for (const file of load) await this.moduleRunner.import(file);
  }

  /** Runs the test of that name, and lists the tests of its file. */
  async #run({ spec, name, limit }) {
    let tests;
    this.onBeforeRunFiles = ([file]) => {
      tests = testsIn(file);
      const chosen = tests.get(name);
      for (const task of tasksIn(file)) if (!tasksIn(task).includes(chosen)) task.mode = 'skip';
    };
    const { evaluatedModules } = this.workerState;
    const module = evaluatedModules.getModuleById(spec);
    if (module) evaluatedModules.invalidateModule(module);
    this.workerState.filepath = spec;
    this.config.testTimeout = this.config.hookTimeout = limit;
    this.#strayErrors = [];
    const [file] = await startTests([spec], this);
    const errors = [...tasksIn(file).flatMap((task) => task.result?.errors ?? []), ...this.#strayErrors];
    if (name && tests.get(name)?.result?.state !== 'pass') errors.push('The test did not run');
    const error = errors.length > 0 ? String(errors[0]?.message ?? errors[0]).slice(0, 200) : undefined;
    return { error, names: name ? undefined : [...tests.keys()] };
  }
}
