import fc from 'fast-check';
import { TripleClient, TripleError } from 'nestjs-triple';
import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { constants, createServer } from 'node:http2';
import { BehaviorSubject, lastValueFrom } from 'rxjs';
import { expect, it } from 'vitest';
import { ECHO_PROTO } from '../support/app';
import { captureLogs } from '../support/logs';
import { addressOf, frontOf } from '../support/providers';
import { eventually, sleep } from '../support/time';
import { listen, Note, noteFrame, replyOk } from '../support/wire';

const FAULTS = ['hang', 'silent', 'hang-up', 'crash', 'refuse', 'fail', 'goaway', 'leave', 'return', 'empty'];
const maybe = (...values) => fc.constantFrom(undefined, ...values);

const OPTIONS = fc.record({
  limit: fc.constantFrom('timeout', 'deadline', 'parent', 'client'),
  ms: fc.integer({ min: 1, max: 150 }),
  attemptTimeout: maybe(10, 40),
  idempotent: maybe(true),
  waitForReady: maybe(true),
  retries: maybe(0, 50),
  retryDelay: maybe(5, { initial: 5 }),
  sticky: maybe(true),
  cluster: maybe('failover', 'failfast'),
  loadBalance: maybe('roundrobin', 'leastactive', 'shortestresponse', 'consistenthash'),
});
const SCENARIO = fc.record({
  actives: maybe(1, 3),
  providerTimeout: maybe(30, 60_000),
  steps: fc.array(
    fc.record({
      fault: fc.constantFrom(...FAULTS),
      targets: fc.subarray([0, 1, 2], { minLength: 1 }),
      calls: fc.array(OPTIONS, { minLength: 1, maxLength: 6 }),
      pause: fc.nat(25),
    }),
    { minLength: 4, maxLength: 10 },
  ),
  closesEarly: fc.boolean(),
});
const CLIENT_TIMEOUT_MS = 150;

/** A provider on bare node:http2. `runs` gets the id of each call that it has begun to process. */
async function faultyProvider(runs) {
  const provider = { fault: 'return', sessions: new Set() };
  const server = createServer().on('session', (session) => {
    provider.sessions.add(
      session.on('error', () => undefined).on('close', () => provider.sessions.delete(session)),
    );
  });
  server.on('stream', (stream) => {
    stream.on('error', () => undefined);
    if (provider.fault === 'refuse') return stream.close(constants.NGHTTP2_REFUSED_STREAM);
    stream.once('data', (frame) => {
      runs.push(Note.decode(frame.subarray(5)).count);
      if (stream.destroyed || provider.fault === 'hang') return;
      if (provider.fault === 'crash') provider.front.cut();
      else if (provider.fault === 'fail') stream.respond({ 'grpc-status': 14 }, { endStream: true });
      else replyOk(stream, noteFrame({}));
    });
  });
  provider.front = await frontOf(await listen(server));
  return provider;
}

function inflict(provider, fault) {
  provider.fault = fault;
  provider.front.mode = fault === 'silent' || fault === 'hang-up' ? fault : 'open';
  if (provider.front.mode !== 'open') provider.front.cut();
  if (fault === 'goaway') provider.sessions.forEach((session) => session.close());
}

/** The timers and sockets that code run in `scope` has made and not yet released. */
function trackResources() {
  const [scope, live] = [new AsyncLocalStorage(), new Map()];
  const hook = createHook({
    init: (id, type) =>
      scope.getStore() && ['Timeout', 'TCPWRAP'].includes(type) && live.set(id, new Error(type)),
    destroy: (id) => live.delete(id),
  }).enable();
  return { live, inScope: (work) => scope.run(true, work), stop: () => (hook.disable(), scope.disable()) };
}

/** Resolves to whether the call ended in time. Timers fire in order, so a loaded machine delays both alike. */
function callInTime(echo, count, { limit, ms, ...options }, signal, inScope) {
  const deadline = Date.now() + ms;
  const parent = { deadline, signal, metadata: new Map() };
  const limits = { timeout: { timeout: ms }, deadline: { deadline }, parent: { parent } };
  let hasEnded = false;
  const outcome = inScope(() =>
    lastValueFrom(echo.unary({ count }, { ...options, ...limits[limit], signal })),
  ).then(
    () => undefined,
    (error) => expect(error).toBeInstanceOf(TripleError),
  );
  void outcome.finally(() => (hasEnded = true));
  return sleep((limit === 'client' ? CLIENT_TIMEOUT_MS : ms) + 30)
    .then(() => sleep(1))
    .then(() => hasEnded && outcome.then(() => true));
}

it('whatever providers do, calls end in time and run at most once, and close() leaves nothing', async () => {
  captureLogs();
  const runs = [];
  const providers = await Promise.all([0, 1, 2].map(() => faultyProvider(runs)));
  const { live, inScope, stop } = trackResources();
  const onlyOnce = new Set();
  let count = 0;

  const property = fc.asyncProperty(SCENARIO, async ({ actives, providerTimeout, steps, closesEarly }) => {
    providers.forEach((provider) => inflict(provider, 'return'));
    const listed = new Set(providers);
    const list = () =>
      [...listed].map(({ front }) => ({ ...addressOf(front.url), parameters: { timeout: providerTimeout } }));
    const [lists, { signal }] = [new BehaviorSubject(list()), new AbortController()];
    const client = new TripleClient({
      resolver: { watch: () => lists },
      protoPath: ECHO_PROTO,
      timeout: CLIENT_TIMEOUT_MS,
      gracePeriod: 10,
      parameters: { actives },
      ejection: { minFailures: 1, baseTime: 30 },
    });
    const echo = client.getService('test.Echo');
    const inTime = [];
    for (const { fault, targets, calls, pause } of steps) {
      for (const provider of targets.map((index) => providers[index])) {
        inflict(provider, fault);
        if (fault === 'leave') listed.delete(provider);
        else listed.add(provider);
      }
      if (fault === 'empty') listed.clear();
      inScope(() => lists.next(list()));
      for (const options of calls) {
        if (!options.idempotent) onlyOnce.add(count + 1);
        inTime.push(callInTime(echo, ++count, options, signal, inScope));
      }
      await sleep(pause);
    }
    if (!closesEarly) await Promise.all(inTime);
    await inScope(() => client.close());
    expect(await Promise.all(inTime)).not.toContain(false);
    expect(runs.filter((id, index) => onlyOnce.has(id) && runs.indexOf(id) < index)).toEqual([]);
    expect([lists.observed, getEventListeners(signal, 'abort')]).toEqual([false, []]);
    // Node reports a resource as destroyed a moment after it is.
    await eventually(() => expect([...live.values()].map(({ stack }) => stack)).toEqual([]), 900);
  });
  await fc
    .assert(property, {
      seed: 20_261_220,
      numRuns: Number(process.env.FAULT_RUNS ?? 25),
      endOnFailure: true,
      unbiased: true,
    })
    .finally(stop);
  expect(runs.length).toBeGreaterThan(count / 5);
}, 600_000);
