import { TripleCode, TripleError, TripleServer } from 'nestjs-triple';
import { NEVER } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, failureOf, serve, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { controllerOf } from '../support/kinds';
import { captureEvents } from '../support/logs';
import { eventually, never, sleep } from '../support/time';
import { grpcHeaders, http2Session, noteFrame, rawCall } from '../support/wire';

const PEER = /^127\.0\.0\.1:\d+$/;

/** As `serveEcho`, with what the server logs at the level log. */
async function serveLogged(controller, server) {
  const lines = [];
  const log = (line, context) => context === 'TripleServer' && lines.push(line);
  const configure = (app) => app.useLogger({ log, warn: log, error: log });
  return { ...(await serveEcho(controller, { server, configure })), lines };
}

function* endless() {
  for (;;) yield { data: Buffer.alloc(16_384) };
}

describe('the log', () => {
  it('has one line at the start, and none for a call', async () => {
    const controllers = [EchoController, controllerOf(never, { group: 'blue', version: '2.0' })];
    const { echo, url, lines } = await serveLogged(controllers, { dubbo: true });
    await all(echo.unary({}));
    expect(lines).toEqual([`Listening on ${url} (tri, dubbo), serving test.Echo, blue/test.Echo:2.0`]);
  });

  it("has a line for each call with accessLog, and nothing of the caller's text in it", async () => {
    const handle = (note) => (note.count ? Promise.reject(new TripleError(5, note.text)) : note);
    const { echo, url, lines } = await serveLogged(controllerOf(handle), {
      accessLog: true,
      token: 'secret',
    });
    const metadata = { token: 'secret' };
    await all(echo.unary({ text: 'secret' }, { metadata }));
    await failureOf(echo.serverStream({ text: 'secret\nforged', count: 1 }, { metadata }));
    await failureOf(echo.unary({}));
    await rawCall(http2Session(url), grpcHeaders('/secret%0Aforged/x?key=secret'), noteFrame({}));
    await eventually(() => expect(lines).toHaveLength(5));
    expect(
      lines
        .slice(1)
        .map((line) => /^127\.0\.0\.1:\d+ (.*) \d+\.\d ms$/.exec(line)[1])
        .sort(),
    ).toEqual([
      'tri - UNIMPLEMENTED',
      'tri test.Echo/ServerStream NOT_FOUND',
      'tri test.Echo/Unary OK',
      'tri test.Echo/Unary PERMISSION_DENIED',
    ]);
  });

  it('warns of a slow unary call with slowCall, but not of a long stream or of another server', async () => {
    const slow = controllerOf(() => sleep(40, {}));
    const other = await serveEcho(slow, { server: { slowCall: 600_000 } });
    const { echo, app, logs } = await serveEcho(slow, { server: { slowCall: 20 } });
    await Promise.all([echo.unary({}), echo.serverStream({}), other.echo.idempotent({})].map(all));
    await Promise.all([app.close(), other.app.close()]);
    expect(logs).toEqual([expect.stringMatching(/^Slow call: \S+ tri test\.Echo\/Unary OK \d+\.\d ms$/)]);
  });
});

describe('inspect()', () => {
  it('is empty before the server listens', () => {
    expect(new TripleServer().inspect()).toEqual({ registries: [], services: [], calls: [] });
  });

  it('lists services and running calls as plain JSON without secrets', async () => {
    const controller = controllerOf(never, { version: '2', token: 'secret', parameters: { executes: 5 } });
    const { echo, server, url } = await serveEcho(controller);
    const options = { metadata: { token: 'secret' }, timeout: 60_000 };
    const running = echo.unary({ text: 'secret' }, options).subscribe();
    await eventually(() => expect(server.inspect().services[0].executing).toEqual({ Unary: 1 }));
    const snapshot = server.inspect();
    expect(snapshot).toMatchObject({
      address: url,
      services: [{ name: 'test.Echo', version: '2', limits: { executes: '5' } }],
      calls: [{ service: 'test.Echo', method: 'Unary', peer: expect.stringMatching(PEER), isStalled: false }],
    });
    const [{ ageMs, remainingMs }] = snapshot.calls;
    expect(Math.abs(ageMs + remainingMs - 60_000)).toBeLessThan(10_000);
    expect(JSON.parse(JSON.stringify(snapshot))).toStrictEqual(snapshot);
    expect(JSON.stringify(snapshot)).not.toContain('secret');
    running.unsubscribe();
    await eventually(() => expect(server.inspect().calls).toEqual([]));
  });

  it.each([
    ['gRPC', grpcHeaders('ServerStream'), noteFrame({})],
    ['server-sent events', grpcHeaders('ServerStream', { 'content-type': 'application/json' }), '{}'],
  ])(
    'shows a caller that has stopped reading %s, and call-ended says for how long',
    async (_, headers, body) => {
      const events = captureEvents('call-ended');
      let isEndless = true;
      const { url, server } = await serve(
        controllerOf(async function* () {
          for (const note of endless()) yield isEndless ? note : await never();
        }),
      );
      const stream = http2Session(url).request(headers).end(body);
      await eventually(() =>
        expect(server.inspect().calls).toMatchObject([{ isStalled: true, stalledBy: 'caller' }]),
      );
      isEndless = false;
      stream.resume();
      await eventually(() => expect(server.inspect().calls).toMatchObject([{ isStalled: false }]));
      stream.close(8);
      await eventually(() => expect(events).toMatchObject([{ code: TripleCode.CANCELLED, isStream: true }]));
      expect(events[0].stalledMs).toBeGreaterThanOrEqual(100);
      expect(events[0].durationMs).toBeGreaterThan(events[0].stalledMs);
    },
  );

  it('shows a handler that is not reading its requests', async () => {
    let requests;
    const { echo, server } = await serveEcho(controllerOf((notes) => ((requests = notes), NEVER)));
    const running = echo.bidi([{}, {}]).subscribe();
    await eventually(() =>
      expect(server.inspect().calls).toMatchObject([{ isStalled: true, stalledBy: 'handler' }]),
    );
    await all(requests);
    expect(server.inspect().calls).toMatchObject([{ isStalled: false, stalledMs: 0 }]);
    expect(server.inspect().calls[0].requestStalledMs).toBeGreaterThanOrEqual(100);
    running.unsubscribe();
  });
});

it('call-ended is published once for a call', async () => {
  const events = captureEvents('call-ended');
  const { echo, app } = await serveEcho(controllerOf((note) => note, { group: 'blue' }));
  await all(echo.unary({}));
  await app.close();
  expect(events).toEqual([
    {
      service: 'test.Echo',
      method: 'Unary',
      group: 'blue',
      protocol: 'tri',
      peer: expect.stringMatching(PEER),
      code: TripleCode.OK,
      isStream: false,
      durationMs: expect.any(Number),
      stalledMs: 0,
      requestStalledMs: 0,
    },
  ]);
});
