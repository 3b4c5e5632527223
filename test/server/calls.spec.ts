import { of, Subject } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';

describe.each(['proto', 'json'])('the four kinds of call, as %s', (format) => {
  const start = () => serveEcho(EchoController, { client: { format } });

  it('makes a unary call', async () => {
    const { echo } = await start();
    expect(await all(echo.unary({ text: 'héllo 🌍', count: 2 }))).toMatchObject([
      { text: 'héllo 🌍', count: 2 },
    ]);
  });

  it('reads a server stream', async () => {
    const { echo } = await start();
    const replies = await all(echo.serverStream({ count: 20_000 }));
    expect(replies.map((note) => note.count)).toEqual([...Array(20_000).keys()]);
  });

  it('sends a client stream given as an array, a generator or an Observable', async () => {
    const { echo } = await start();
    const notes = [{ text: 'a' }, { text: 'b' }];
    async function* generate() {
      yield* notes;
    }
    for (const source of [notes, generate(), of(...notes)]) {
      expect(await all(echo.clientStream(source))).toMatchObject([{ text: 'a b', count: 2 }]);
    }
    expect(await all(echo.clientStream([]))).toMatchObject([{ count: 0 }]);
  });

  it('talks back and forth, losing nothing that a Subject emits while connecting', async () => {
    const { echo } = await start();
    const requests = new Subject();
    const replies = echo.bidi(requests)[Symbol.asyncIterator]();
    const first = replies.next();
    requests.next({ text: 'ping' });
    expect((await first).value.text).toBe('ping');
    requests.next({ text: 'pong' });
    expect((await replies.next()).value.text).toBe('pong');
    requests.complete();
    expect((await replies.next()).done).toBe(true);
  });
});

describe.each(['1.1', '2'])('the plain form over HTTP/%s', (httpVersion) => {
  it.each(['json', 'proto'])('makes unary calls as %s, and streams in gRPC framing', async (format) => {
    const { echo } = await serveEcho(EchoController, { client: { protocol: 'http', httpVersion, format } });
    const data = Buffer.alloc(300_000, 7);
    const [reply] = await all(echo.unary({ text: 'plain', data }));
    expect(reply.text).toBe('plain');
    expect(data.equals(reply.data)).toBe(true);
    expect(await all(echo.serverStream({ count: 3 }))).toHaveLength(3);
  });
});
