import { javaInterface, TripleCode, TripleMethod, TripleService } from 'nestjs-triple';
import { once } from 'node:events';
import { constants, createServer } from 'node:http2';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { all, connect, failureOf, serve } from '../support/app';
import { dubboFrame, text } from '../support/dubbo-wire';
import { eventually, sleep } from '../support/time';
import { listen, noteFrame, relay, replyOk, scriptedServer } from '../support/wire';

/** A provider that keeps its port open after a GOAWAY, and answers with its name. */
async function provider(name) {
  const [server, sessions] = [createServer(), []];
  server.on('session', (session) => sessions.push(session));
  server.on('stream', (stream) => replyOk(stream.resume(), noteFrame({ text: name })));
  const { url, frames } = await relay(await listen(server));
  async function goAway(reason = '') {
    sessions.at(-1).goaway(constants.NGHTTP2_NO_ERROR, 0, Buffer.from(reason));
    // Not `eventually`, which would move the fake clock.
    while (!frames.some(({ sender, type }) => sender === 'client' && type === 'GOAWAY')) await sleep(5);
  }
  return { url, sessions, goAway };
}

function caller(...providers) {
  const urls = providers.map(({ url }) => url);
  const echo = connect(urls, { loadBalance: 'roundrobin' }).getService('test.Echo');
  return async function names(calls) {
    const seen = [];
    while (seen.length < calls) seen.push((await all(echo.unary({})))[0].text);
    return seen.sort().join('');
  };
}

afterEach(() => vi.useRealTimers());

it('a dubbo:// provider that said it is read-only is not dialled for ten seconds', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const Who = javaInterface('a.Who', { name: { params: [], returns: 'String' } });
  const links = {};
  const urls = [];
  for (const name of ['a', 'b']) {
    @TripleService(Who)
    class Named {
      @TripleMethod() name() {
        return name;
      }
    }
    const { server, url } = await serve(Named, { dubbo: true });
    links[name] = [];
    server.unwrap().on('connection', (socket) => links[name].push(socket));
    urls.push(`dubbo://${url}`);
  }
  const who = connect(urls, { loadBalance: 'roundrobin' }).getService(Who);
  const twoNames = async () => [...(await all(who.name())), ...(await all(who.name()))].sort().join('');
  expect(await twoNames()).toBe('ab');
  links.a[0].write(dubboFrame(0xa2, 0, text('R')));
  await once(links.a[0], 'close');
  vi.setSystemTime(Date.now() + 9000);
  expect([await twoNames(), await twoNames(), links.a.length]).toEqual(['bb', 'bb', 1]);
  vi.setSystemTime(Date.now() + 1000);
  await eventually(async () => expect(await twoNames()).toBe('ab'));
});

describe('a provider that sent GOAWAY', () => {
  it('is not dialled while another is up, and is used again a second later', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    const [a, b] = [await provider('a'), await provider('b')];
    const names = caller(a, b);
    expect(await names(2)).toBe('ab');
    await a.goAway();
    expect([await names(6), a.sessions.length]).toEqual(['bbbbbb', 1]);
    vi.setSystemTime(Date.now() + 1000);
    await eventually(async () => expect(await names(2)).toBe('ab'));
  });

  it('is dialled at once if it is the only one', async () => {
    const a = await provider('a');
    const names = caller(a);
    await names(1);
    await a.goAway('graceful_stop');
    expect(await names(2)).toBe('aa');
  });

  it.each(['max_age', 'max_idle'])('for %s keeps its share', async (reason) => {
    const [a, b] = [await provider('a'), await provider('b')];
    const names = caller(a, b);
    await names(2);
    await a.goAway(reason);
    expect(await names(4)).toBe('aabb');
  });

  it('with the code REFUSED_STREAM is not sent a call again that it had accepted', async () => {
    let runs = 0;
    const url = await scriptedServer((stream) => {
      runs++;
      stream.session.on('error', () => undefined).goaway(constants.NGHTTP2_REFUSED_STREAM, stream.id);
    });
    const error = await failureOf(connect(url).getService('test.Echo').unary({}));
    expect([error.code, runs]).toEqual([TripleCode.UNAVAILABLE, 1]);
  });
});
