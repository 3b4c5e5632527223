import { genericService, javaInterface, TripleCode, TripleMethod, TripleService } from 'nestjs-triple';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { lastValueFrom as one } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve } from '../../support/app';
import { dubboFrame, dubboRequest, rawPeer, text } from '../../support/dubbo-wire';
import { steadyLoad } from '../../support/load';
import { eventually, plateau, sleep } from '../../support/time';
import { listen } from '../../support/wire';
import { Catalog, CatalogController, Streams, StreamsController } from './catalog';

const Work = javaInterface('a.Work', { run: { params: ['int', 'int'], returns: 'byte[]' } });
let runs = 0;

@TripleService(Work)
class Worker {
  @TripleMethod() run(ms, size) {
    runs++;
    return ms ? sleep(ms, Buffer.alloc(size)) : Buffer.alloc(size);
  }
}

const start = (options = {}) =>
  serve([Worker, CatalogController, StreamsController], { dubbo: true, ...options });

describe('dubbo://', () => {
  it('multiplexes calls, drops a late reply, and keeps error codes', async () => {
    const client = connect(`dubbo://${(await start()).url}`);
    const work = client.getService(Work);
    const [late, ...sized] = await Promise.all([
      failureOf(work.run(200, 9, { timeout: 50 })),
      one(work.run(300, 1)),
      one(work.run(0, 2)),
    ]);
    expect([late.code, ...sized.map(({ length }) => length)]).toEqual([TripleCode.DEADLINE_EXCEEDED, 1, 2]);
    expect(await failureOf(client.getService(Catalog).order('status'))).toMatchObject({
      code: TripleCode.ABORTED,
      message: '50% + é',
    });
    expect(await one(client.getService(genericService(Catalog.name)).$invoke('pick', ['int'], [7]))).toBe(
      'int 7',
    );
    expect((await failureOf(client.getService(Catalog, { group: 'other' }).pick())).code).toBe(
      TripleCode.UNIMPLEMENTED,
    );
    expect((await failureOf(client.getService(Streams).spell('a'))).message).toContain('needs Triple');
    const before = runs;
    await all(client.emit({ service: Work, method: 'run' }, [0, 0]));
    await eventually(() => expect(runs).toBe(before + 1));
  });

  it('fails only the call of a bad body, and closes only the connection of a bad header', async () => {
    const { port, url } = await start({ maxMessageBytes: 1000 });
    const { socket, frames } = rawPeer(port);
    const observer = 'Ljava/lang/String;';
    socket.write(
      Buffer.concat([
        dubboFrame(0xc2, 1, Buffer.from('\x05junk')),
        dubboFrame(0xc2, 2, Buffer.alloc(5000)),
        dubboFrame(0xc8, 3, Buffer.alloc(5)),
        dubboFrame(0xc2, 4, dubboRequest(Streams.name, 'spell', observer, text('a'))),
        dubboFrame(0xe2, 5, Buffer.from('N')),
        dubboFrame(0xc2, 6, dubboRequest(Catalog.name, 'pick')),
      ]),
    );
    await eventually(() => expect(frames).toHaveLength(6));
    const saying = (words) => expect.stringContaining(words);
    expect(frames).toMatchObject([
      { id: 1, status: 40, text: saying('not valid Hessian') },
      { id: 2, text: saying('maxMessageBytes') },
      { id: 3, text: saying('"kryo" (number 8) is not supported') },
      { id: 4, text: saying('needs Triple') },
      { id: 5, status: 20, flags: 0x22 },
      { id: 6, status: 20, text: saying('none') },
    ]);
    await once(socket.write(Buffer.alloc(16)) && socket, 'close');
    expect(await one(connect(`dubbo://${url}`).getService(Catalog).pick())).toBe('none');
  });

  it('stops reading requests from a peer that does not read its replies', async () => {
    const { socket } = rawPeer((await start()).port);
    const before = runs;
    // Each asks for 8 KiB.
    const request = dubboFrame(0xc2, 1, dubboRequest(Work.name, 'run', 'II', [0x90, 0xd4, 0x20, 0x00]));
    socket.pause().write(Buffer.concat(Array(100_000).fill(request)));
    expect(await plateau(() => runs - before)).toBeLessThan(10_000);
  });

  it('refuses further calls while a provider does not read, and gives it up by heartbeat', async () => {
    const url = await listen(createServer({ pauseOnConnect: true }));
    const catalog = connect(`dubbo://${url}`, {
      maxBufferedBytes: 1e6,
      keepaliveInterval: 200,
      keepaliveTimeout: 200,
    }).getService(Catalog);
    const errors = await Promise.all(
      Array.from({ length: 30 }, () => failureOf(catalog.any(Buffer.alloc(1e6)))),
    );
    expect([errors[0].message, errors[29].message]).toEqual([
      expect.stringContaining('no answer to a heartbeat'),
      expect.stringContaining('maxBufferedBytes'),
    ]);
  });

  it('closes an idle connection, and announces shutdown so that no call is lost', async () => {
    const idle = rawPeer((await start({ idleTimeout: 50 })).port);
    await once(idle.socket.write(dubboFrame(0xe2, 1, Buffer.from('N'))) && idle.socket, 'close');
    const [first, second] = [await start({ gracePeriod: 5000 }), await start()];
    const watcher = rawPeer(first.port);
    watcher.socket.write(dubboFrame(0xe2, 1, Buffer.from('N')));
    const work = connect([first, second].map(({ url }) => `dubbo://${url}`)).getService(Work);
    const load = steadyLoad(() => work.run(10, 0), 16);
    await load.sees(Boolean);
    await first.app.close();
    await load.sees(Boolean);
    expect([await load.stop(), watcher.frames.at(-1)]).toMatchObject([[], { flags: 0xa2, text: '\x01R' }]);
  });
});
