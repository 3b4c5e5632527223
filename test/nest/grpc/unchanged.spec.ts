import { setImmediate as nextTurn } from 'node:timers/promises';
import { Controller } from '@nestjs/common';
import { Client, ClientGrpcProxy, ClientProxyFactory, RpcException, Transport } from '@nestjs/microservices';
import { Demand, withDemand } from 'nestjs-triple';
import { GrpcCompatClient } from 'nestjs-triple/grpc';
import {
  count,
  from,
  lastValueFrom,
  map,
  NEVER,
  Observable,
  of,
  ReplaySubject,
  Subject,
  throwError,
} from 'rxjs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { closeAfterTest, failureOf } from '../../support/app';
import { eventually, plateau } from '../../support/time';
import { CONTROLLERS, script } from './application';
import { compare, outcomeOf, startClient, startPairs, startServer, ZOO } from './transports';

// Each row runs on Nest's own transport too, which decides what is right.

let pairs;
beforeAll(async () => void (pairs = await startPairs(CONTROLLERS)));
afterAll(() => Promise.all(pairs.flatMap(({ client, app }) => [client.close(), app.close()])));

const LARGE = { text: 'x'.repeat(256 * 1024) };
const FORTY_MIB = Array(160).fill(LARGE);
const keeperOf = (client) => client.getService('Keeper');
const counted = (replies) => lastValueFrom(replies.pipe(count()));

describe('a finite stream above 32 MiB arrives', () => {
  it('as replies from an array', () => {
    script.run = () => from(FORTY_MIB);
    return compare(pairs, (client) => counted(keeperOf(client).watch({})), FORTY_MIB.length);
  });

  it('as an upload from a ReplaySubject', () => {
    script.run = (notes) =>
      notes.pipe(
        count(),
        map((total) => ({ count: total })),
      );
    const upload = new ReplaySubject();
    from(FORTY_MIB).subscribe(upload);
    return compare(pairs, (client) => outcomeOf(keeperOf(client).collect(upload)), [
      { count: FORTY_MIB.length },
    ]);
  });
});

it('a burst of replies arrives before the error that follows it', () => {
  script.run = () =>
    new Observable((subscriber) => {
      FORTY_MIB.slice(0, 8).forEach((note) => subscriber.next(note));
      subscriber.error(new RpcException({ code: 9, message: 'then' }));
    });
  const scenario = async (client) => {
    const { replies, code } = await outcomeOf(keeperOf(client).watch({}));
    return [replies.length, code];
  };
  return compare(pairs, scenario, [8, 9]);
});

it.each([
  ['Chinese JSON', JSON.stringify(Array(500).fill('名称不能为空白'))],
  ['50,000 letters', 'x'.repeat(50_000)],
])("an error's long text arrives whole: %s", (_title, message) => {
  script.run = () => throwError(() => new RpcException({ code: 3, message }));
  const scenario = (client) =>
    Promise.all(['ask', 'watch'].map((method) => outcomeOf(keeperOf(client)[method]({}))));
  return compare(pairs, scenario, [{ details: message }, { details: message }]);
});

it('a text that no HTTP/2 peer would take is cut, and keeps its code', async () => {
  script.run = () => throwError(() => new RpcException({ code: 3, message: 'x'.repeat(200_000) }));
  const { client } = pairs.find(({ name }) => name === 'nest client, ours server');
  expect(await outcomeOf(keeperOf(client).ask({}))).toMatchObject({
    code: 3,
    details: expect.stringMatching(/^x+…$/),
  });
});

describe.each(['nest', 'ours'])('maxPendingResponses, on the %s server,', (kind) => {
  const NOTE = { text: 'x'.repeat(16 * 1024) };

  /** Makes a call that reads nothing until `read`. It takes our client, as Nest's cannot hold a server back. */
  async function stalled(maxPendingResponses, call) {
    const { url } = await startServer(kind, CONTROLLERS, { maxPendingResponses });
    const keeper = keeperOf(await startClient('ours', url, { streamWindow: 65_535 }));
    const demand = new Demand();
    const outcome = outcomeOf(call(keeper).pipe(withDemand(demand)));
    return { read: () => (demand.request(Infinity), outcome) };
  }

  /** Emits a reply in each turn to a client that does not read, which then reads them. */
  async function afterStall(maxPendingResponses, total) {
    const replies = new Subject();
    script.run = () => replies;
    const { read } = await stalled(maxPendingResponses, (keeper) => keeper.watch({}));
    await eventually(() => expect(replies.observed).toBe(true));
    let sent = 0;
    for (; sent < total && replies.observed; sent++, await nextTurn()) replies.next(NOTE);
    replies.complete();
    const { code = 0, details } = await read();
    return { code, details, sent };
  }

  it('fails a call for which more replies wait', async () => {
    const { code, details, sent } = await afterStall(100, 900);
    expect([code, details]).toEqual([8, 'Too many responses are waiting for the client to read them']);
    expect(sent).toBeGreaterThan(100);
  });

  it('is no limit at 0', async () => {
    expect(await afterStall(0, 2500)).toMatchObject({ code: 0, sent: 2500 });
  });

  it('ends an endless source by default', async () => {
    expect((await afterStall(undefined, 10_000)).code).toBe(8);
  });

  it('does not count a burst', async () => {
    script.run = () => from(Array(300).fill(NOTE));
    const { read } = await stalled(5, (keeper) => keeper.watch({}));
    expect(await read()).toHaveLength(300);
  });

  it('is not reached by answers to requests, as those are not read meanwhile', async () => {
    let read = 0;
    script.run = (notes) => {
      const answers = new Subject();
      notes.subscribe({ next: (note) => (read++, answers.next(note)), complete: () => answers.complete() });
      return answers;
    };
    const call = await stalled(100, (keeper) => keeper.chat(from(Array(600).fill(NOTE))));
    await eventually(() => expect(read).toBeGreaterThan(0));
    expect(await plateau(() => read)).toBeLessThan(600);
    expect(await call.read()).toHaveLength(600);
  });
});

describe.each([
  ['nest', ClientGrpcProxy],
  ['ours', GrpcCompatClient],
])('a subclass of the %s client', (_kind, Base) => {
  async function open(Subclass) {
    const client = new Subclass({ ...ZOO, url: (await startServer('nest', CONTROLLERS)).url });
    closeAfterTest(() => client.close());
    return client;
  }

  it('shapes the errors of every kind of call with serializeError', async () => {
    script.run = () => throwError(() => new RpcException({ code: 5, message: 'gone' }));
    const keeper = keeperOf(
      await open(
        class extends Base {
          serializeError = ({ code, details }) => new RangeError(`${code} ${details}`);
        },
      ),
    );
    for (const call of [keeper.ask({}), keeper.watch({}), keeper.collect(of({})), keeper.chat(of({}))])
      expect(await failureOf(call)).toEqual(new RangeError('5 gone'));
  });

  it('finds packages with getClient, and may replace it', async () => {
    script.run = (note) => note;
    const client = await open(
      class extends Base {
        getClient(name) {
          return name === 'Old' ? { Old: super.getClient('Keeper').Keeper } : super.getClient(name);
        }
      },
    );
    expect([client.getClient('Keeper').Keeper.service.Ask.path, client.getClient('None')]).toEqual([
      '/zoo.v1.Keeper/Ask',
      undefined,
    ]);
    expect(await outcomeOf(client.getService('Old').ask({ text: 'a' }))).toEqual([{ text: 'a' }]);
  });
});

it.each([
  ['nest', (options) => ({ transport: Transport.GRPC, options }), ClientGrpcProxy],
  ['ours', (options) => GrpcCompatClient.configure(options), GrpcCompatClient],
])('@Client and ClientProxyFactory make the %s client', async (_kind, configure, Class) => {
  script.run = (note) => note;
  const config = configure({ ...ZOO, url: (await startServer('nest', CONTROLLERS)).url });
  @Controller()
  class Holder {
    @Client(config) client;
  }
  const { app } = await startServer('nest', [Holder]);
  for (const client of [app.get(Holder).client, ClientProxyFactory.create(config)]) {
    closeAfterTest(() => client.close());
    expect(client).toBeInstanceOf(Class);
    expect(await outcomeOf(keeperOf(client).ask({ text: 'a' }))).toEqual([{ text: 'a' }]);
  }
});

it('a browser gets the headers of a quiet stream', async () => {
  script.run = () => NEVER;
  const { url } = await startServer('ours', CONTROLLERS);
  const headers = { 'content-type': 'application/json' };
  const response = await fetch(`http://${url}/zoo.v1.Keeper/Watch`, { method: 'POST', headers, body: '{}' });
  expect(response.headers.get('content-type')).toBe('text/event-stream');
  await response.body.cancel();
});

it('a stub by name gives promises on request', async () => {
  script.run = (note) => note;
  const keeper = pairs.at(-1).client.getService('Keeper', { promises: true });
  expect([await keeper.ask({ text: 'a' }), await counted(keeper.watch({}))]).toEqual([{ text: 'a' }, 1]);
});
