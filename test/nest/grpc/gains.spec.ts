import { Controller } from '@nestjs/common';
import { GrpcMethod } from '@nestjs/microservices';
import { checkTripleHealth, consume, paced, TripleCode, TripleMethod, TripleStream } from 'nestjs-triple';
import { map, NEVER, range } from 'rxjs';
import { expect, it, onTestFinished } from 'vitest';
import { all, connect, failureOf } from '../../support/app';
import { plateau } from '../../support/time';
import { CONTROLLERS, script } from './application';
import { outcomeOf, startClient, startServer, ZOO } from './transports';

const TEXT = 'x'.repeat(16_384);

async function keeperOn(options = {}) {
  const { url } = await startServer('ours', CONTROLLERS, options);
  return (await startClient('ours', url)).getService('Keeper');
}

function stall(call) {
  const subscription = call.pipe(consume(() => NEVER)).subscribe();
  onTestFinished(() => subscription.unsubscribe());
}

it('JSON callers and the application each see their own form of a value', async () => {
  let received;
  script.run = (animal) => (received = animal);
  const { url } = await startServer('ours', CONTROLLERS, { loader: { keepCase: true } });
  const animal = { weightMg: '9007199254740993', diet: 'MEAT', photo: 'AQI=', born: '2024-01-02T03:04:05Z' };
  const post = (body) =>
    fetch(`http://${url}/zoo.v1.Registry/Register`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
  expect(await (await post(animal)).json()).toEqual(animal);
  expect(received).toMatchObject({ weight_mg: { low: 1 }, diet: 2, photo: Buffer.of(1, 2) });
  expect((await post({ diet: [] })).status).toBe(400);

  const client = await startClient('ours', url, { protocol: 'http' });
  expect(await all(client.getService('Registry').register({ diet: 1 }))).toEqual([{ diet: 1 }]);
  expect(await checkTripleHealth('zoo', client)).toEqual({ zoo: { status: 'up' } });
});

it('@TripleMethod handlers sit beside the others, in the same service too', async () => {
  @Controller()
  class Moved {
    @TripleMethod('zoo.v1.Keeper') unserved(note, context) {
      return { text: `${context.method} ${note.count}` };
    }
    @TripleStream('zoo.v1.Registry') *listAnimals() {
      yield { cage: 'a' };
    }
    @TripleMethod('zoo.v1.Scoped') @GrpcMethod('Scoped') who(_note, context) {
      return { text: context.constructor.name };
    }
  }
  script.run = (note) => ({ text: JSON.stringify(note) });
  const { url } = await startServer('ours', [CONTROLLERS[0], Moved]);
  const client = await startClient('nest', url);
  expect(await outcomeOf(client.getService('Keeper').ask({}))).toEqual([{ text: '{}' }]);
  expect(await outcomeOf(client.getService('Keeper').unserved({}))).toEqual([{ text: 'Unserved 0' }]);
  expect(await outcomeOf(client.getService('Registry').listAnimals({}))).toEqual([{ cage: 'a' }]);
  expect(await outcomeOf(client.getService('Scoped').who({}))).toEqual([{ text: 'TripleContext' }]);

  @Controller()
  class Rival {
    @TripleMethod('zoo.v1.Keeper') ask() {}
  }
  await expect(startServer('ours', [...CONTROLLERS, Rival])).rejects.toThrow(
    'Duplicate handler: two handle zoo.v1.Keeper/Ask',
  );
});

it("the server's token guards these handlers too", async () => {
  const { url } = await startServer('ours', CONTROLLERS, { token: 'secret' });
  const call = connect(url, { protoPath: ZOO.protoPath }).send('zoo.v1.Keeper/GetURL', {});
  expect([TripleCode.UNAUTHENTICATED, TripleCode.PERMISSION_DENIED]).toContain((await failureOf(call)).code);
});

it('a stalled reader holds back a paced source, and a handler that writes to its call', async () => {
  const keeper = await keeperOn();
  let made = 0;
  script.run = () =>
    paced(
      (function* () {
        for (;;) yield (made++, { text: TEXT });
      })(),
    );
  stall(keeper.watch({}));
  expect(await plateau(() => made)).toBeLessThan(500);

  let written = 0;
  script.run = (call) => {
    const write = () => {
      while ((written++, call.write({ text: TEXT })));
    };
    call.on('drain', write);
    write();
  };
  stall(keeper.chatRaw(NEVER));
  expect(await plateau(() => written)).toBeLessThan(500);
});

it('a handler that does not read its call holds the sender back', async () => {
  const keeper = await keeperOn();
  let sent = 0;
  script.run = (call) => void call.once('data', () => call.pause());
  stall(
    keeper.collectRaw(
      (function* () {
        for (;;) yield (sent++, { text: TEXT });
      })(),
    ),
  );
  expect(await plateau(() => sent)).toBeLessThan(500);
});

it('a source that cannot pause fails its call at maxBufferedBytes', async () => {
  const keeper = await keeperOn({ maxBufferedBytes: 100_000 });
  script.run = () => range(5000).pipe(map(() => ({ text: TEXT })));
  expect((await outcomeOf(keeper.watch({}))).code).toBe(TripleCode.RESOURCE_EXHAUSTED);
});
