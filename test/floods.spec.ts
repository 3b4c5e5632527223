import { connect as dial } from 'node:net';
import { describe, expect, it } from 'vitest';
import { closeAfterTest, serveEcho } from './support/app';
import { EchoController } from './support/echo-controller';
import { steadyLoad } from './support/load';
import { eventually } from './support/time';
import { frame, grpcHeaders, http2Session, rawCall } from './support/wire';

function http2Frame(type, flags, stream, payload) {
  const header = Buffer.from([0, 0, payload.length, type, flags, 0, 0, 0, 0]);
  header.writeUInt32BE(stream, 5);
  return Buffer.concat([header, payload]);
}

const OPENING = Buffer.concat([
  Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'),
  http2Frame(4, 0, 0, Buffer.alloc(0)),
]);
/** POST, http, the path and the authority, in HPACK. */
const HEADERS = Buffer.from('\x83\x86\x04\x10/test.Echo/Unary\x01\x01x', 'latin1');
const repeated = (count, make) =>
  Buffer.concat([OPENING, ...Array.from({ length: count }, (_, index) => make(2 * index + 1))]);

const GOAWAY_HEADER = '000008070000000000';

const FLOODS = {
  resets: () =>
    repeated(5000, (id) =>
      Buffer.concat([http2Frame(1, 4, id, HEADERS), http2Frame(3, 0, id, Buffer.from([0, 0, 0, 8]))]),
    ),
  pings: () => repeated(50_000, () => http2Frame(6, 0, 0, Buffer.alloc(8))),
  garbage: () => Buffer.alloc(100_000, 0xfe),
};

describe('a healthy caller goes on being served', () => {
  it.each(Object.keys(FLOODS))(
    'while a flood of %s is answered with GOAWAY or a closed connection',
    async (name) => {
      const { echo, port } = await serveEcho(EchoController);
      const load = steadyLoad(() => echo.unary({}));
      await load.sees(Boolean);
      let tail = Buffer.alloc(0);
      const socket = dial(port, '127.0.0.1')
        .on('error', () => undefined)
        .on('data', (chunk) => (tail = Buffer.concat([tail, chunk]).subarray(-17)));
      closeAfterTest(() => socket.destroy());
      socket.write(FLOODS[name]());
      await eventually(() =>
        expect(socket.destroyed || tail.toString('hex', 0, 9) === GOAWAY_HEADER).toBe(true),
      );
      await load.sees(Boolean);
      expect(await load.stop()).toEqual([]);
    },
  );

  it('while half-sent large requests use up maxReceivingBytes', async () => {
    const { echo, url } = await serveEcho(EchoController, { server: { maxReceivingBytes: 10 * 2 ** 20 } });
    const [session, half] = [http2Session(url), frame(Buffer.alloc(2 ** 21), { length: 2 ** 23 })];
    const refusal = await Promise.race(
      [1, 2].map(() => rawCall(session, grpcHeaders('Unary'), half, { end: false })),
    );
    expect(refusal).toMatchObject({ status: 8, message: expect.stringContaining('maxReceivingBytes') });
    const load = steadyLoad(() => echo.unary({}));
    await load.sees(Boolean);
    expect(await load.stop()).toEqual([]);
  });
});
