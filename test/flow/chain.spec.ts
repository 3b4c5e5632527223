import { Demand, withDemand } from 'nestjs-triple';
import { resolve } from 'node:path';
import { expect, it } from 'vitest';
import { all, closeAfterTest, connect, ECHO_PROTO } from '../support/app';
import { start } from '../support/process';
import { eventually, plateau, sleep } from '../support/time';
import { counting } from './stalls';

async function startLink(...upstream) {
  const link = start(process.execPath, [
    resolve(import.meta.dirname, 'chain-service.cjs'),
    ECHO_PROTO,
    ...upstream,
  ]);
  closeAfterTest(link.stop);
  return (await link.waitFor(/listening on (.+)/))[1];
}

it('a stalled reader stops a generator two processes away, and resumes it without loss', async () => {
  const producerUrl = await startLink();
  // A window that is given does not grow.
  const options = { interceptors: [() => sleep(1)], streamWindow: 2 ** 20 };
  const gateway = connect(await startLink(producerUrl), options).getService('test.Echo');
  const producer = connect(producerUrl).getService('test.Echo');
  const produced = async () => (await all(producer.unary({})))[0].count;
  const [demand, received] = [new Demand(10), []];
  const subscription = gateway
    .serverStream({})
    .pipe(withDemand(demand))
    .subscribe(({ count }) => received.push(count));

  // In KiB, for each of two hops: the window, the sender's two batches and the receiver's read buffer.
  const bound = 2 * (1024 + 128 + 96);
  expect(await plateau(produced)).toBeLessThan(bound + 10);
  demand.request(20_000);
  await eventually(() => expect(received.length).toBe(20_010));
  expect(received).toEqual(counting(20_010));
  expect(await plateau(produced)).toBeLessThan(bound + 20_010 + 2 * 1024);
  subscription.unsubscribe();
});
