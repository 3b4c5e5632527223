import { consume } from 'nestjs-triple';
import { connect as dial, createServer } from 'node:net';
import { describe, expect, it } from 'vitest';
import { WindowBudget } from '../../lib/protocol/http/window-budget';
import { closeAfterTest, connect, serve } from '../support/app';
import { controllerOf } from '../support/kinds';
import { longLink } from '../support/long-link.cjs';
import { eventually, never, sleep } from '../support/time';
import { listen } from '../support/wire';

const MIB = 2 ** 20;
const NOTE = { data: Buffer.alloc(MIB / 16) };

/** Both directions of a link of 100 ms. `flow` starts an endless stream, whose reader awaits `pace` for each message. */
async function linked(direction, windows = {}, between = async (port) => port) {
  const [readers, errors] = [[], []];
  const source = function* () {
    while (true) yield NOTE;
  };
  const controller = controllerOf((request, { metadata }, kind) =>
    kind === 'serverStream' ? source() : request.pipe(readers[Number(metadata.get('reader'))]),
  );
  const link = longLink(await between((await serve(controller, { gracePeriod: 0, ...windows })).port), 100);
  const client = connect(await listen(link.server), windows);
  await client.connect();
  const echo = client.getService('test.Echo');
  function flow(pace = () => undefined) {
    const reader = consume(async () => void (await pace()));
    const metadata = { reader: String(readers.push(reader) - 1) };
    const call =
      direction === 'download' ? echo.serverStream({}).pipe(reader) : echo.bidi(source(), { metadata });
    const subscription = call.subscribe({ error: (error) => errors.push(error) });
    closeAfterTest(() => subscription.unsubscribe());
  }
  const settings = direction === 'download' ? 'localSettings' : 'remoteSettings';
  const session = client.unwrap();
  return {
    flow,
    errors,
    window: () => session[settings].initialWindowSize,
    sent: () => link.delivered[direction],
  };
}

describe.each(['download', 'upload'])('the window of a long %s', (direction) => {
  it('grows for a reader that keeps up, and shrinks when many fall behind, stopping nobody', async () => {
    const { flow, window, errors } = await linked(direction);
    let taken = 0;
    flow(() => void taken++);
    await eventually(() => expect(window()).toBeGreaterThanOrEqual(4 * MIB));
    let resume;
    const resumed = new Promise((resolve) => (resume = resolve));
    const counts = Array(70).fill(0);
    counts.forEach((_, index) => flow(() => (counts[index]++, resumed)));
    await eventually(() => expect(window()).toBe(MIB));
    const before = taken;
    await eventually(() => expect(taken).toBeGreaterThan(before + 32));
    resume();
    await eventually(() => expect(Math.min(...counts)).toBeGreaterThan(20));
    expect(errors).toEqual([]);
  });

  it.each([
    ['for a slow reader', {}, () => sleep(35), 3],
    ['if the user has set it', { streamWindow: MIB }, undefined, 5],
  ])('stays as it is %s', async (_name, windows, pace, mebibytes) => {
    const { flow, window, sent } = await linked(direction, windows);
    flow(pace);
    await eventually(() => expect(sent()).toBeGreaterThan(mebibytes * MIB));
    expect(window()).toBe(MIB);
  });
});

it('a caller that does not give a grown window back loses its connection', async () => {
  const SETTINGS = 4;
  let isDeaf = false;
  async function droppingSettings(port) {
    const server = createServer({ noDelay: true }, (client) => {
      const upstream = client.pipe(dial({ port, host: '127.0.0.1', noDelay: true }));
      let bytes = Buffer.alloc(0);
      upstream.on('error', () => undefined).on('close', () => client.destroy());
      upstream.on('data', (chunk) => {
        bytes = Buffer.concat([bytes, chunk]);
        for (let end; bytes.length >= 9 && bytes.length >= (end = 9 + bytes.readUIntBE(0, 3));) {
          if (!isDeaf || bytes[3] !== SETTINGS) client.write(bytes.subarray(0, end));
          bytes = bytes.subarray(end);
        }
      });
    });
    return Number((await listen(server)).split(':')[1]);
  }
  const { flow, window, errors } = await linked('upload', {}, droppingSettings);
  flow();
  await eventually(() => expect(window()).toBeGreaterThanOrEqual(4 * MIB));
  isDeaf = true;
  for (let stalled = 0; stalled < 40; stalled++) flow(never);
  await eventually(() => expect(errors[0]?.message).toContain('Lost the connection'));
});

it('connections share 256 MiB for grown windows, evenly, and take at most 64 MiB each', () => {
  const budgets = Array.from({ length: 15 }, () => new WindowBudget());
  closeAfterTest(() => budgets.forEach((budget) => budget.claim(0)));
  expect(budgets[0].available).toBeLessThanOrEqual(64 * MIB);
  for (let round = 0; round < 100; round++) for (const budget of budgets) budget.claim(budget.available);
  const claims = budgets.map(({ claimed }) => claimed / MIB);
  expect(claims.reduce((sum, claim) => sum + claim)).toBeLessThanOrEqual(256);
  expect(Math.max(...claims) - Math.min(...claims)).toBeLessThan(1);
});
