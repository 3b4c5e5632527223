import { Demand, withDemand } from 'nestjs-triple';
import { tap } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { connect, serve } from '../support/app';
import { grpcClient, grpcServer } from '../support/grpc-js';
import { controllerOf } from '../support/kinds';
import { eventually, plateau } from '../support/time';
import { relay } from '../support/wire';
import { counting, endless, PAYLOAD, WINDOW } from './stalls';

const ignoreErrors = { error() {} };

/** Writes to a grpc-js stream for as long as it takes more. */
function flood(call, source) {
  const fill = () => {
    while (call.write({ count: source.produced++, data: PAYLOAD }));
  };
  call.on('drain', fill).on('error', () => undefined);
  fill();
}

/** Reads a grpc-js stream as `withDemand` would. */
function readOnRequest(call, received) {
  let wanted = 0;
  call
    .on('data', ({ count }) => (received.push(count) >= wanted ? call.pause() : undefined))
    .on('error', () => undefined)
    .pause();
  return { request: (count) => ((wanted += count), call.resume()) };
}

function ourReader(received) {
  const demand = new Demand(0);
  return [
    demand,
    (notes) =>
      notes.pipe(
        withDemand(demand),
        tap(({ count }) => received.push(count)),
      ),
  ];
}

const ourServer = async (handle) => relay((await serve(controllerOf(handle), WINDOW)).url);
const ourClient = ({ url }) => connect(url, WINDOW).getService('test.Echo');

/** Each sets up a stalled stream, and returns the tapped link, the reader's demand and which side reads. */
const PAIRINGS = {
  async 'our server to our client'(source, received) {
    const [[demand, read], link] = [ourReader(received), await ourServer(source.generate)];
    read(ourClient(link).serverStream({})).subscribe(ignoreErrors);
    return [link, demand, 'client'];
  },
  async 'our client to our server'(source, received) {
    const [demand, read] = ourReader(received);
    const link = await ourServer(read);
    ourClient(link).clientStream(source.generate()).subscribe(ignoreErrors);
    return [link, demand, 'server'];
  },
  async 'a grpc-js server to our client'(source, received) {
    const [[demand, read], link] = [
      ourReader(received),
      await relay(await grpcServer({ serverStream: (call) => flood(call, source) })),
    ];
    read(ourClient(link).serverStream({})).subscribe(ignoreErrors);
    return [link, demand, 'client'];
  },
  async 'a grpc-js client to our server'(source, received) {
    const [demand, read] = ourReader(received);
    const link = await ourServer(read);
    flood(
      grpcClient(link.url).clientStream(() => undefined),
      source,
    );
    return [link, demand, 'server'];
  },
  async 'our server to a grpc-js client'(source, received) {
    const link = await ourServer(source.generate);
    return [link, readOnRequest(grpcClient(link.url).serverStream({}), received), 'client'];
  },
  async 'our client to a grpc-js server'(source, received) {
    let demand;
    const link = await relay(
      await grpcServer({ clientStream: (call) => (demand = readOnRequest(call, received)) }),
    );
    ourClient(link).clientStream(source.generate()).subscribe(ignoreErrors);
    await eventually(() => expect(demand).toBeDefined());
    return [link, demand, 'server'];
  },
};

describe('WINDOW_UPDATE stops when demand stops, and resumes on request', () => {
  it.each(Object.keys(PAIRINGS))('from %s', async (name) => {
    const [source, received] = [endless(), []];
    const [{ frames }, demand, reader] = await PAIRINGS[name](source, received);
    const updates = () =>
      frames.filter(({ type, sender, stream }) => type === 'WINDOW_UPDATE' && sender === reader && stream > 0)
        .length;
    const atRest = async () => ({
      frames: await plateau(() => frames.length),
      updates: updates(),
      produced: source.produced,
    });

    // grpc-js takes up to 1 MiB more, which it keeps for retries.
    const stalled = await atRest();
    expect(stalled.produced).toBeLessThan(1500);
    expect(await atRest()).toEqual(stalled);

    demand.request(2000);
    await eventually(() => expect(received).toEqual(counting(2000)));
    const resumed = await atRest();
    expect(resumed.updates).toBeGreaterThan(stalled.updates + 10);
    expect(resumed.produced).toBeLessThan(3500);
  });
});
