import { resolve } from 'node:path';
import { enableGracefulShutdown, javaInterface, TripleMethod, TripleService } from 'nestjs-triple';
import { describe, expect, it } from 'vitest';
import { all, closeAfterTest, connect, ECHO_PROTO, serve } from '../support/app';
import { dubboFrame, dubboRequest, rawPeer, text } from '../support/dubbo-wire';
import { EchoController } from '../support/echo-controller';
import { start } from '../support/process';
import { eventually, never, sleep } from '../support/time';
import { frame, grpcHeaders, http2Session, noteFrame, rawCall } from '../support/wire';

describe('enableGracefulShutdown', () => {
  it.for(['microservice', 'hybrid', 'compat'])(
    'finishes the calls of a %s before Nest runs its hooks, and then ends by the signal',
    { timeout: 90_000 },
    async (kind, { onTestFinished }) => {
      const app = start(process.execPath, [
        resolve(import.meta.dirname, 'signalled-app.cjs'),
        ECHO_PROTO,
        kind,
      ]);
      onTestFinished(() => void app.stop());
      const [, port] = await app.waitFor(/^port (\d+)/);
      const reply = all(connect(`127.0.0.1:${port}`).getService('test.Echo').unary({}));
      await app.waitFor(/^running/);
      await app.stop('SIGTERM');
      expect(await reply).toMatchObject([{ text: 'open' }]);
      expect([app.child.signalCode, ...app.lines.slice(2)]).toEqual([
        'SIGTERM',
        'destroyed',
        'shut down by SIGTERM',
      ]);
    },
  );
});

describe('its signal listeners', () => {
  const counts = () => ['SIGTERM', 'SIGUSR2'].map((signal) => process.listenerCount(signal));

  it('are for the given signals, and go with app.close()', async () => {
    const before = counts();
    const configure = (app) => enableGracefulShutdown(enableGracefulShutdown(app, ['SIGUSR2']), ['SIGUSR2']);
    const { app, logs } = await serve(EchoController, {}, { configure });
    expect(counts()).toEqual([before[0], before[1] + 1]);
    await app.close();
    expect([counts(), logs]).toEqual([before, []]);
  });

  it('come with a warning if enableShutdownHooks() was first', async () => {
    const configure = (app) => enableGracefulShutdown(app.enableShutdownHooks(['SIGUSR2']), ['SIGUSR2']);
    const { logs } = await serve(EchoController, {}, { configure });
    expect(logs).toEqual([expect.stringContaining('app.enableShutdownHooks() was called first')]);
  });
});

it('drainDelay serves new connections for that long, while health checks say NOT_SERVING', async () => {
  const { url, server } = await serve(EchoController, { drainDelay: 1500 });
  const began = performance.now();
  const closed = server.close();
  await sleep(20);
  const session = http2Session(url);
  const [health, echo] = await Promise.all([
    rawCall(session, grpcHeaders('/grpc.health.v1.Health/Check'), frame(Buffer.alloc(0))),
    rawCall(session, grpcHeaders('Unary'), noteFrame({})),
  ]);
  expect([health.body, echo.status]).toEqual([frame(Buffer.from([8, 2])), 0]);
  await closed;
  expect(performance.now() - began).toBeGreaterThan(1490);
});

describe('a one-way call whose sender has left', () => {
  /** Java states its timeout on a one-way call too: here 1 ms. */
  async function sendOneWay(work, gracePeriod) {
    let signal;
    @TripleService(javaInterface('a.Work', { run: { returns: 'void' } }))
    class Worker {
      @TripleMethod() run(context) {
        signal = context.signal;
        return work();
      }
    }
    const { port, server } = await serve(Worker, { dubbo: true, gracePeriod });
    const request = dubboRequest('a.Work', 'run').subarray(0, -1);
    const { socket } = rawPeer(port);
    socket.end(dubboFrame(0x82, 1, Buffer.concat([request, text('timeout'), text('1'), Buffer.from('Z')])));
    await eventually(() => expect([signal?.aborted, socket.destroyed]).toEqual([false, true]));
    return { server, signal };
  }

  it('gets its grace', async () => {
    let finish;
    const { server, signal } = await sendOneWay(() => new Promise((done) => (finish = done)), 600_000);
    const closed = server.close();
    closeAfterTest(() => finish());
    expect(await Promise.race([closed, sleep(200, 'waiting')])).toBe('waiting');
    finish();
    await closed;
    expect(signal.aborted).toBe(false);
  });

  it('gets no more than gracePeriod', async () => {
    const { server, signal } = await sendOneWay(never, 50);
    await server.close();
    expect(signal.aborted).toBe(true);
  });
});
