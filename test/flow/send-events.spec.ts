import { Controller, Get, Res } from '@nestjs/common';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { paced, sendEvents, TripleCode, TripleError } from 'nestjs-triple';
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { concat, finalize, interval, map, NEVER, take, throwError } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { closeAfterTest, connect, serveEcho } from '../support/app';
import { controllerOf } from '../support/kinds';
import { freePort } from '../support/process';
import { eventually, plateau } from '../support/time';
import { counting, endless, KIB, WINDOW } from './stalls';

describe.each([
  ['Express', ExpressAdapter],
  ['Fastify', FastifyAdapter],
])('server-sent events under %s', (_name, Adapter) => {
  /** Serves the events, and gives a response that nobody reads yet. */
  async function open(events, method = 'GET', { heartbeat = undefined, agent = false } = {}) {
    @Controller()
    class Web {
      @Get() events(@Res() response) {
        return sendEvents(response, events, { heartbeat });
      }
    }
    const logs = [];
    const logger = { log() {}, warn() {}, error: (error) => logs.push(String(error)) };
    const module = await Test.createTestingModule({ controllers: [Web] })
      .setLogger(logger)
      .compile();
    const app = module.createNestApplication(new Adapter(), { forceCloseConnections: !agent });
    app.enableCors();
    await app.listen(0, '127.0.0.1');
    const [response] = await once(get(await app.getUrl(), { agent, method }), 'response');
    closeAfterTest(() => (response.destroy(), app.close()));
    return { response, logs, app };
  }

  it('send the headers at once, and comments while the source is quiet', async () => {
    const { response } = await open(NEVER, 'GET', { heartbeat: 10 });
    expect(String(await once(response, 'data'))).toMatch(/^(:\n\n)+$/);
  });

  it('end when the application closes', async () => {
    let isReleased = false;
    const agent = new Agent({ keepAlive: true });
    const { response, app } = await open(NEVER.pipe(finalize(() => (isReleased = true))), 'GET', { agent });
    expect((await Promise.all([text(response), app.close()]))[0]).toBe('');
    expect([response.complete, isReleased]).toEqual([true, true]);
  });

  it('do not let a stalled browser hold the application open', async () => {
    const source = endless();
    const events = paced(source.generate({})).pipe(map(() => ({ data: 'x'.repeat(64 * KIB) })));
    const { response, app } = await open(events, 'GET', { agent: new Agent({ keepAlive: true }) });
    response.on('error', () => undefined);
    await plateau(() => source.produced);
    await app.close();
    await eventually(() => expect(source.isReleased).toBe(true));
  });

  it("relay an upstream stream whole, at the browser's pace", async () => {
    const [source, total, padding] = [endless(), 3000, 'x'.repeat(16 * KIB)];
    const { echo } = await serveEcho(controllerOf(source.generate), { client: WINDOW });
    const { response } = await open(
      echo.serverStream({}).pipe(
        take(total),
        map(({ count }) => ({ id: count, data: padding })),
      ),
    );
    // The kernel's buffers hold some megabytes.
    expect(await plateau(() => source.produced)).toBeLessThan(total / 2);
    const ids = [];
    for await (const line of createInterface({ input: response }))
      if (line.startsWith('id: ')) ids.push(Number(line.slice(4)));
    expect(ids).toEqual(counting(total));
  });

  it('cancel the upstream call when the browser leaves', async () => {
    const source = endless();
    const { echo } = await serveEcho(controllerOf(source.generate), { client: WINDOW });
    const { response } = await open(echo.serverStream({}).pipe(map((data) => ({ data }))));
    await once(response, 'data');
    response.destroy();
    await eventually(() => expect(source.isReleased).toBe(true));
  });

  it("keep text as text, the application's headers, and a status", async () => {
    const events = [
      { type: 'note', id: 1, retry: 500, data: 'a\r\n\nevent: b' },
      { comment: 'hi' },
      { data: { n: 2n ** 60n } },
    ];
    const { response } = await open(
      concat(
        events,
        throwError(() => new TripleError(TripleCode.NOT_FOUND, 'gone')),
      ),
    );
    expect(response.headers).toMatchObject({
      'content-type': 'text/event-stream; charset=utf-8',
      'access-control-allow-origin': '*',
    });
    expect((await text(response)).split('\n\n')).toEqual([
      'event: note\nid: 1\nretry: 500\ndata: a\ndata: \ndata: event: b',
      ': hi',
      'data: {"n":"1152921504606846976"}',
      'event: error\ndata: {"code":5,"message":"gone"}',
      '',
    ]);
  });

  it.each([
    [{ id: '1\ndata: x' }, /id field .* one line/],
    [{ price: 3 }, /map each message to \{ data \}/],
  ])('mask and log a fault such as the event %o', async (event, message) => {
    const { response, logs } = await open([event]);
    expect(await text(response)).toBe('event: error\ndata: {"code":2,"message":"Internal server error"}\n\n');
    await eventually(() => expect(logs.join()).toMatch(message));
  });

  it('keep the address of a downstream provider that is down to themselves', async () => {
    const echo = connect(`127.0.0.1:${await freePort()}`).getService('test.Echo');
    const { response } = await open(echo.serverStream({}));
    expect(await text(response)).toContain(
      '{"code":14,"message":"A downstream call failed with UNAVAILABLE"}',
    );
  });

  it('read nothing for a HEAD request', async () => {
    const source = endless();
    const { response } = await open(source.generate(), 'HEAD');
    expect([response.statusCode, await text(response), source.produced]).toEqual([200, '', 0]);
  });

  it('stop a source that cannot pause once its backlog is too long', async () => {
    let isStopped = false;
    const data = 'x'.repeat(KIB * KIB);
    const { response } = await open(
      interval(1).pipe(
        map(() => ({ data })),
        finalize(() => (isStopped = true)),
      ),
    );
    await eventually(() => expect(isStopped).toBe(true));
    expect((await text(response)).slice(-200)).toContain('event: error\ndata: {"code":8,');
  });
});
