import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { serve } from '../support/app';
import { dubboFrame, rawPeer } from '../support/dubbo-wire';
import { EchoController } from '../support/echo-controller';
import { eventually, sleep } from '../support/time';

const HEARTBEAT = dubboFrame(0xe2, 1, Buffer.from('N'));

const start = async (options) =>
  (await serve(EchoController, { dubbo: true, handshakeTimeout: 100, ...options })).port;

describe('with dubbo on, a connection that has sent nothing', () => {
  it('outlives handshakeTimeout, unlike one that has sent half a preface', async () => {
    const port = await start();
    const silent = rawPeer(port);
    await once(silent.socket, 'connect');
    const { socket } = rawPeer(port);
    socket.write('PR');
    await once(socket, 'close');
    await sleep(50);
    silent.socket.write(HEARTBEAT);
    await eventually(() => expect(silent.frames).toMatchObject([{ id: 1, status: 20 }]));
  });

  it('is closed at idleTimeout', async () => {
    const port = await start({ idleTimeout: 300 });
    const began = performance.now();
    await once(rawPeer(port).socket, 'close');
    expect(performance.now() - began).toBeGreaterThan(290);
  });

  it('is closed, oldest first, when such connections pass half of maxConnections', async () => {
    const port = await start({ maxConnections: 4 });
    const peers = [];
    while (peers.length < 4) await once(peers[peers.push(rawPeer(port)) - 1].socket, 'connect');
    await eventually(() =>
      expect(peers.map(({ socket }) => socket.destroyed)).toEqual([true, true, false, false]),
    );
  });
});

it('without dubbo, a silent connection is closed at handshakeTimeout', async () => {
  const { socket } = rawPeer(await start({ dubbo: false }));
  await eventually(() => expect(socket.destroyed).toBe(true));
});
