import fc from 'fast-check';
import { TripleCode, TripleError } from 'nestjs-triple';
import { connect as dial, createServer } from 'node:net';
import { Transform } from 'node:stream';
import { queryObjects, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, it } from 'vitest';
import { connect, serve } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { KINDS } from '../support/kinds';
import { eventually } from '../support/time';
import { listen } from '../support/wire';

const CALLS = Number(process.env.SOAK_CALLS ?? 6000);
const dice = fc.sample(fc.noBias(fc.nat(9999)), { seed: 9, numRuns: 10_007 });
let throws = 0;
const roll = (sides) => dice[throws++ % dice.length] % sides;

/** Forwards to a local port, and now and then splits a chunk, stalls, or cuts the connection. */
function faultyRelay(port) {
  return listen(
    createServer({ noDelay: true }, (client) => {
      const upstream = dial({ port, host: '127.0.0.1', noDelay: true }).on('error', () => undefined);
      for (const [from, to] of [
        [client, upstream],
        [upstream, client],
      ]) {
        const faults = new Transform({
          transform(chunk, _encoding, done) {
            const cut = roll(chunk.length + 1);
            this.push(chunk.subarray(0, cut));
            if (roll(150) === 0) from.destroy();
            else if (roll(20) === 0) setTimeout(done, roll(10), null, chunk.subarray(cut));
            else setImmediate(done, null, chunk.subarray(cut));
          },
        });
        from
          .on('close', () => to.destroy())
          .pipe(faults)
          .pipe(to);
      }
    }),
  );
}

/** Makes one call and checks its replies: all of them after a success, and a prefix otherwise. */
async function checkedCall(client, id) {
  const [kind, text, count] = [KINDS[roll(4)], String(id), 1 + roll(4)];
  const notes = Array.from({ length: count }, (_, index) => ({ text, count: index }));
  const request = kind === 'unary' || kind === 'serverStream' ? { text, count } : notes;
  const expected =
    { unary: [{ text, count }], clientStream: [{ text: Array(count).fill(text).join(' '), count }] }[kind] ??
    notes;
  const received = [];
  let code = TripleCode.OK;
  try {
    for await (const reply of client.send(`test.Echo/${kind}`, request)) {
      received.push({ text: reply.text, count: reply.count });
      if (roll(50) === 0) throw new TripleError(TripleCode.CANCELLED);
    }
  } catch (error) {
    code = error.code;
    if (code !== TripleCode.UNAVAILABLE && code !== TripleCode.CANCELLED) throw error;
  }
  if (JSON.stringify(received) !== JSON.stringify(code ? expected.slice(0, received.length) : expected)) {
    throw new Error(`${kind} call ${id} ended with ${code} and got ${JSON.stringify(received)}`);
  }
  return code;
}

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');
const heapMib = () => (collectGarbage(), process.memoryUsage().heapUsed / 2 ** 20);
const sockets = () => process.getActiveResourcesInfo().filter((name) => name === 'TCPSocketWrap').length;
/** Unlike Node's list of resources, this also finds the timers that do not keep the process alive. */
const timers = () => queryObjects(setTimeout(() => undefined).constructor, { format: 'count' });

it('every call gets its own replies in order, or a status, while connections are split, stalled and cut', async () => {
  const url = await faultyRelay((await serve(EchoController)).port);
  const [socketsBefore, timersBefore, heapBefore] = [sockets(), timers(), heapMib()];
  const client = connect(url, { connections: 2, maxReconnectDelay: 5 });
  const outcomes = {};
  let made = 0;
  const caller = async () => {
    while (made < CALLS) {
      const name = TripleCode[await checkedCall(client, made++)];
      outcomes[name] = (outcomes[name] ?? 0) + 1;
    }
  };
  await Promise.all(Array.from({ length: 32 }, caller));
  await client.close();

  expect(outcomes.OK).toBeGreaterThan(CALLS / 2);
  expect(outcomes.UNAVAILABLE).toBeGreaterThan(0);
  await eventually(() => expect(sockets()).toBeLessThanOrEqual(socketsBefore));
  // The test runner has a few of its own.
  await eventually(() => expect(timers()).toBeLessThanOrEqual(timersBefore + 2));
  expect(heapMib() - heapBefore).toBeLessThan(20);
}, 1_800_000);
