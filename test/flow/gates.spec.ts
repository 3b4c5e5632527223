import { consume, Demand, paced, TripleCode, TripleError, TripleOutbound, withDemand } from 'nestjs-triple';
import {
  BehaviorSubject,
  defer,
  from,
  merge,
  mergeMap,
  of,
  range,
  share,
  switchMap,
  take,
  tap,
  withLatestFrom,
  zip,
} from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { all, ECHO_PROTO, closeAfterTest, failureOf, serveEcho } from '../support/app';
import { controllerOf } from '../support/kinds';
import { plateau, sleep } from '../support/time';
import { grpcHeaders, http2Session, noteFrame } from '../support/wire';
import { counting, endless, ONE_HOP, PAYLOAD, WINDOW } from './stalls';

const stalled = () => withDemand(new Demand(0));

describe('a subscription on the side does not depend on a stalled caller', () => {
  it.each([
    ['the handler', (watch, rows) => (watch(), rows)],
    ['defer', (watch, rows) => defer(() => (watch(), rows))],
    [
      'tap',
      (watch, rows) =>
        of(1).pipe(
          tap(watch),
          switchMap(() => rows),
        ),
    ],
    [
      'defer, before share and an async step',
      (watch, rows) =>
        defer(() => (watch(), rows)).pipe(
          share(),
          mergeMap(async (note) => note),
        ),
    ],
    [
      'defer, for withLatestFrom',
      (watch, rows, latest = new BehaviorSubject({})) =>
        defer(() => (watch(latest), rows)).pipe(withLatestFrom(latest, (note) => note)),
    ],
    ['the work of consume', (watch, rows) => of(1).pipe(consume(() => (watch(), rows)))],
  ])('when it is made in %s', async (_name, reply) => {
    const [side, source] = [new TripleOutbound(), endless()];
    const watch = (latest) => side.subscribe((value) => latest?.next?.(value));
    const { echo } = await serveEcho(
      controllerOf(() => reply(watch, paced(source.generate()))),
      {
        client: WINDOW,
        configure: (app) => app.useGlobalInterceptors({ intercept: (_context, next) => next.handle() }),
      },
    );
    echo
      .serverStream({})
      .pipe(stalled())
      .subscribe({ error() {} });
    expect(await plateau(() => source.produced)).toBeLessThan(ONE_HOP);
    side.next({});
    expect(side.isReady()).toBe(true);
  });
});

describe('sources that share a gate take turns', () => {
  function* repeating(count) {
    while (true) yield { count, data: PAYLOAD };
  }
  function pushing(count) {
    const outbound = new TripleOutbound();
    outbound.onReady(() => {
      while (outbound.isReady()) outbound.next({ count, data: PAYLOAD });
    });
    return outbound;
  }

  it.each([
    ['generators', () => merge(...counting(3).map((count) => paced(repeating(count))))],
    ['TripleOutbounds', () => merge(...counting(3).map(pushing))],
    [
      'generators before consume',
      () => merge(...counting(3).map((count) => paced(repeating(count)))).pipe(consume(async (note) => note)),
    ],
  ])('as %s do', async (_name, reply) => {
    const { echo } = await serveEcho(controllerOf(reply), { client: WINDOW });
    const counts = [0, 0, 0];
    await all(
      echo.serverStream({}).pipe(
        take(1500),
        tap(({ count }) => counts[count]++),
      ),
    );
    expect(Math.min(...counts)).toBeGreaterThan(300);
  });

  it('so that neither side of a zip runs ahead, however slow its reader', async () => {
    const produced = [0, 0];
    function* side(index) {
      while (true) yield produced[index]++;
    }
    await all(
      zip(paced(side(0)), paced(side(1))).pipe(
        consume(async () => undefined),
        take(2000),
      ),
    );
    expect(Math.max(...produced)).toBeLessThan(2100);
  });
});

it('a call that has ended lets go of a shared source, though its socket stays open and full', async () => {
  async function* prices() {
    while (true) yield await sleep(1, { data: Buffer.alloc(65_536) });
  }
  const shared = paced(prices()).pipe(share());
  const { echo, url } = await serveEcho(controllerOf(() => shared));
  const first = http2Session(url).request(grpcHeaders('ServerStream', { 'grpc-timeout': '1S' }));
  await new Promise((resolve) => first.on('error', resolve).on('response', resolve).end(noteFrame({})));
  expect(await all(echo.serverStream({}).pipe(take(30)))).toHaveLength(30);
});

it('a second installed copy shares demand and errors with the first', async () => {
  vi.resetModules();
  const copy = await import('nestjs-triple');
  expect(copy.paced).not.toBe(paced);
  const source = endless();
  const backend = await serveEcho(
    controllerOf(({ text }) => {
      if (text) throw new copy.TripleError(TripleCode.NOT_FOUND, text, { metadata: { own: 'yes' } });
      return from(sleep(1)).pipe(switchMap(() => copy.paced(source.generate())));
    }),
  );
  const client = new copy.TripleClient({
    url: backend.url,
    protoPath: ECHO_PROTO,
    gracePeriod: 0,
    ...WINDOW,
  });
  closeAfterTest(() => client.close());
  const upstream = client.getService('test.Echo');
  const gateway = await serveEcho(
    controllerOf((note) => upstream.serverStream(note)),
    { client: WINDOW },
  );

  gateway.echo
    .serverStream({})
    .pipe(stalled())
    .subscribe({ error() {} });
  expect(await plateau(() => source.produced)).toBeLessThan(2 * ONE_HOP);
  const [direct, relayed] = await Promise.all(
    [upstream, gateway.echo].map((stub) => failureOf(stub.serverStream({ text: 'gone' }))),
  );
  expect([direct instanceof TripleError, direct.metadata.get('own')]).toEqual([true, 'yes']);
  expect([relayed.code, relayed.message, relayed.metadata.get('own')]).toEqual([
    TripleCode.NOT_FOUND,
    'gone',
    undefined,
  ]);
  expect(direct).not.toBeInstanceOf(copy.JavaException);
});

it('the backlog of a source that cannot pause yields to the event loop', async () => {
  const total = 30_000;
  const readers = [
    (values, see) => all(values.pipe(consume(async () => see()))),
    async (values, see) => {
      for await (const value of paced([1]).pipe(switchMap(() => values))) see(value);
    },
  ];
  for (const read of readers) {
    let [seen, seenAtTurn] = [0, total];
    setImmediate(() => (seenAtTurn = seen));
    await read(range(0, total), () => seen++);
    expect([seen, seenAtTurn < total / 2]).toEqual([total, true]);
  }
});
