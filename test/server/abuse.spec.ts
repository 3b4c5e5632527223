import { connect as dial } from 'node:net';
import { join } from 'node:path';
import { Writer } from 'protobufjs';
import { describe, expect, it } from 'vitest';
import { closeAfterTest, connect } from '../support/app';
import { dubboFrame, dubboRequest, rawPeer } from '../support/dubbo-wire';
import { steadyLoad } from '../support/load';
import { PACKERS } from '../support/packers';
import { start } from '../support/process';
import { eventually } from '../support/time';
import { frame, grpcHeaders, http2Session, Note, rawCall } from '../support/wire';

const MIB = 2 ** 20;
/** An idle server takes about a quarter of it. */
const CAP_MIB = 448;
const HEAP_CAP_MIB = 128;

/** Runs `abuse` against a capped server, whose healthy caller must lose no call. That one compresses, to share more with the abuser. */
async function underAbuse(abuse, { patience = 60_000 } = {}) {
  const script = join(import.meta.dirname, 'capped-server.cjs');
  const server = start(process.execPath, [`--max-old-space-size=${HEAP_CAP_MIB}`, script, CAP_MIB, patience]);
  closeAfterTest(server.stop);
  const port = Number((await server.waitFor(/listening on (\d+)/))[1]);
  const url = `127.0.0.1:${port}`;
  const echo = connect(url, { compression: 'gzip' }).getService('test.Echo');
  const load = steadyLoad(() => echo.unary({ text: 'healthy'.repeat(300) }));
  try {
    await load.sees(Boolean);
    await abuse({ port, url });
    await load.sees(Boolean);
  } finally {
    const failures = await load.stop();
    server.child.stdin.write('\n');
    await server.waitFor(/within the cap/);
    expect(failures).toEqual([]);
  }
}

const times = (count, make) => Array.from({ length: count }, make);

/** Makes the same call many times at once, and checks the refusal of each. */
async function expectRefusals(url, count, [headers, body, options], status, cause) {
  const session = http2Session(url, { maxSessionMemory: 4096, maxSendHeaderBlockLength: MIB });
  const results = await Promise.all(times(count, () => rawCall(session, headers, body, options)));
  for (const result of results)
    expect(result).toMatchObject({ status, message: expect.stringMatching(cause) });
}

/** Sends bytes on a socket of its own. `answer` is what has come back, as Latin-1. */
function rawSocket(port, bytes) {
  const peer = { answer: '', socket: dial(port, '127.0.0.1').on('error', () => undefined) };
  peer.socket.on('data', (chunk) => (peer.answer += chunk.toString('latin1'))).write(bytes);
  closeAfterTest(() => peer.socket.destroy());
  return peer;
}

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

// eslint-disable-next-line no-control-regex
const ENDS_IN_GOAWAY = /\0\0\x08\x07\0{5}.{8}$/s;

const FLOODS = {
  resets: () =>
    repeated(5000, (id) =>
      Buffer.concat([http2Frame(1, 4, id, HEADERS), http2Frame(3, 0, id, Buffer.from([0, 0, 0, 8]))]),
    ),
  pings: () => repeated(50_000, () => http2Frame(6, 0, 0, Buffer.alloc(8))),
  settings: () => repeated(50_000, () => http2Frame(4, 0, 0, Buffer.alloc(0))),
  'header continuations': () =>
    repeated(50_000, (id) =>
      id === 1 ? http2Frame(1, 0, 1, HEADERS) : http2Frame(9, 0, 1, Buffer.from('\0\x01a\x01b')),
    ),
  garbage: () => Buffer.alloc(100_000, 0xfe),
};

describe('under a memory cap, a healthy caller goes on being served while the server refuses', () => {
  it('false length prefixes', () =>
    underAbuse(async ({ url, port }) => {
      const claim = frame(Buffer.alloc(0), { length: 2 ** 32 - 1 });
      await expectRefusals(url, 500, [grpcHeaders('Unary'), claim, { end: false }], 8, 'maxMessageBytes');
      const peers = times(100, () => rawPeer(port));
      for (const { socket } of peers) socket.write(dubboFrame(0xc2, 1, Buffer.alloc(0), 2 ** 31));
      for (const { frames } of peers)
        await eventually(() => expect(frames[0].text).toContain('maxMessageBytes'));
    }));

  it.each(Object.keys(PACKERS))('decompression bombs in %s', (coding) =>
    underAbuse(async ({ url }) => {
      const bomb = frame(await PACKERS[coding](Buffer.alloc(12 * MIB)), { flag: 1 });
      const headers = grpcHeaders('Unary', { 'grpc-encoding': coding });
      await expectRefusals(url, 100, [headers, bomb], 8, /maxMessageBytes|maxReceivingBytes/);
    }),
  );

  const largest = Note.encode({ data: Buffer.alloc(8 * MIB - 8) }).finish();
  it.each([
    ['mostly sent', {}, () => frame(largest.subarray(0, 7.5 * MIB), { length: largest.length })],
    ['sent whole, but never ended', {}, () => frame(largest)],
    [
      'compressed, and never ended',
      { 'grpc-encoding': 'gzip' },
      () => frame(PACKERS.gzip(largest), { flag: 1 }),
    ],
  ])('large requests that are %s', (_name, headers, body) =>
    underAbuse(async ({ url }) => {
      const [bytes, refusals] = [body(), []];
      const session = http2Session(url, { maxSessionMemory: 4096 });
      for (let sent = 0; sent < 60; sent++) {
        const stream = session.request(grpcHeaders('Unary', headers)).on('error', () => undefined);
        stream.on('response', (fields) => refusals.push(fields['grpc-message']));
        await new Promise((resolve) => stream.on('close', resolve).write(bytes, resolve));
      }
      // Eight of them fit.
      await eventually(() => expect(refusals.length).toBeGreaterThanOrEqual(52));
      for (const refusal of refusals) expect(refusal).toContain('maxReceivingBytes');
    }),
  );

  it('deep nesting in protobuf, JSON and Hessian', () =>
    underAbuse(async ({ url, port }) => {
      const children = Writer.create();
      for (let depth = 0; depth < 20_000; depth++) children.uint32(0x32).fork();
      for (let depth = 0; depth < 20_000; depth++) children.ldelim();
      const path = '/test.Values/Echo';
      await expectRefusals(url, 20, [grpcHeaders(path), frame(children.finish())], 3, 'maxDepth');
      const json = grpcHeaders(path, { 'content-type': 'application/grpc+json' });
      await expectRefusals(url, 20, [json, frame(Buffer.alloc(MIB, '['))], 3, 'maxDepth');
      const { socket, frames } = rawPeer(port);
      socket.write(
        dubboFrame(0xc2, 1, dubboRequest('a.Sink', 'take', 'Ljava/lang/Object;', Buffer.alloc(MIB, 0x79))),
      );
      await eventually(() => expect(frames).toMatchObject([{ status: 40 }]));
    }));

  it('oversized headers', () =>
    underAbuse(async ({ url, port }) => {
      const headers = grpcHeaders('Unary', { large: 'x'.repeat(50_000) });
      await expectRefusals(url, 200, [headers, frame(Buffer.alloc(0))], 8, 'maxHeaderBytes');
      const peers = times(50, () => rawSocket(port, `POST / HTTP/1.1\r\nlarge: ${'x'.repeat(140_000)}`));
      for (const peer of peers) await eventually(() => expect(peer.answer).toMatch(/^HTTP\/1.1 431/));
    }));

  it.each(Object.keys(FLOODS))('floods of %s, with GOAWAY or a closed connection', (name) =>
    underAbuse(async ({ port }) => {
      const flood = FLOODS[name]();
      for (const peer of times(5, () => rawSocket(port, flood)))
        await eventually(() =>
          expect(peer.socket.destroyed || ENDS_IN_GOAWAY.test(peer.answer.slice(-17))).toBe(true),
        );
    }),
  );

  it('trickled requests', () =>
    underAbuse(
      async ({ url, port }) => {
        const post = 'POST /test.Echo/Unary HTTP/1.1\r\nhost: x\r\ncontent-type: application/json\r\n';
        const openings = [
          `${post}slow: `,
          `${post}content-length: 100000\r\n\r\n`,
          dubboFrame(0xc2, 1, Buffer.alloc(0), 100_000),
        ];
        const peers = openings.flatMap((opening) => times(50, () => rawSocket(port, opening)));
        const drip = setInterval(
          () => peers.forEach(({ socket }) => socket.destroyed || socket.write(' ')),
          100,
        );
        closeAfterTest(() => clearInterval(drip));
        await expectRefusals(
          url,
          500,
          [grpcHeaders('Unary'), Buffer.alloc(2), { end: false }],
          4,
          'requestTimeout',
        );
        for (const { socket } of peers) await eventually(() => expect(socket.destroyed).toBe(true));
      },
      { patience: 2000 },
    ));
});
