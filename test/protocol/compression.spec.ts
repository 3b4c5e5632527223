import { TripleCode } from 'nestjs-triple';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { grpcCall, grpcClient } from '../support/grpc-js';
import { PACKERS } from '../support/packers';
import { frame, grpcHeaders, http2Session, noteFrame, rawCall, relay } from '../support/wire';

const large = (count) => ({ count, data: Buffer.alloc(300_000, count) });

describe.each(Object.keys(PACKERS))('%s', (compression) => {
  it('shrinks both directions, and keeps large and small messages in order', async () => {
    const { url, frames } = await relay((await serve(EchoController)).url);
    const notes = [large(0), { count: 1 }, large(2), large(3), { count: 4 }];
    const replies = await all(connect(url, { compression }).getService('test.Echo').bidi(notes));
    expect(replies.map(({ count, data }) => [count, data.at(-1)])).toEqual(
      notes.map(({ count, data }) => [count, data?.at(-1)]),
    );
    const plain = connect(url, { compression, protocol: 'http', format: 'proto' }).getService('test.Echo');
    expect((await all(plain.unary(large(5))))[0].data.equals(large(5).data)).toBe(true);
    expect(frames.reduce((sum, { length }) => sum + length, 0)).toBeLessThan(200_000);
  });

  it('is limited by its size after decompression', async () => {
    const session = http2Session((await serve(EchoController)).url);
    const bomb = await PACKERS[compression](Buffer.alloc(40 * 1024 * 1024));
    const framed = await rawCall(
      session,
      grpcHeaders('Unary', { 'grpc-encoding': compression }),
      frame(bomb, { flag: 1 }),
    );
    const plain = await rawCall(
      session,
      grpcHeaders('Unary', { 'content-type': 'application/proto', 'content-encoding': compression }),
      bomb,
    );
    expect([framed.status, plain.headers[':status']]).toEqual([TripleCode.RESOURCE_EXHAUSTED, 413]);
    const broken = await rawCall(
      session,
      grpcHeaders('Unary', { 'grpc-encoding': compression }),
      frame(Buffer.from('\x05\xff\xff\xff'), { flag: 1 }),
    );
    expect(broken).toMatchObject({ status: 3, message: expect.stringContaining(`not valid ${compression}`) });
  });
});

describe('compression', () => {
  it('follows what the caller accepts, and the threshold', async () => {
    const { url } = await serve(EchoController, { compression: ['br', 'gzip'] });
    const call = (note, accepted) =>
      rawCall(http2Session(url), grpcHeaders('Unary', { 'grpc-accept-encoding': accepted }), noteFrame(note));
    const { headers, body } = await call(large(1), 'br;q=0, GZIP');
    expect([headers['grpc-encoding'], body[0], gunzipSync(body.subarray(5)).length]).toEqual([
      'gzip',
      1,
      300_006,
    ]);
    expect([(await call({}, 'gzip')).body[0], (await call(large(1), 'identity')).body[0]]).toEqual([0, 0]);
    const gzipping = grpcClient(url, { 'grpc.default_compression_algorithm': 2 });
    expect((await grpcCall(gzipping, 'unary', [large(1)]).done).replies[0].data.equals(large(1).data)).toBe(
      true,
    );
  });

  it('does not make small messages wait for one another', async () => {
    const CALLS = 20;
    const releases = [];
    // None finishes until all have begun.
    const decompress = (bytes) =>
      new Promise(
        (resolve) =>
          releases.push(() => resolve(bytes)) === CALLS && releases.forEach((release) => release()),
      );
    const compressors = [{ name: 'held', compress: (bytes) => bytes, decompress }];
    const session = http2Session((await serve(EchoController, { compressors })).url);
    const call = () =>
      rawCall(
        session,
        grpcHeaders('Unary', { 'grpc-encoding': 'held' }),
        frame(Buffer.from([0x10, 1]), { flag: 1 }),
      );
    const results = await Promise.all(Array.from({ length: CALLS }, call));
    expect(results.map(({ status }) => status)).toEqual(Array(CALLS).fill(0));
  });

  it('takes a coding of your own, which a server that lacks it refuses by name', async () => {
    const reverse = (bytes) => Buffer.from(bytes).reverse();
    const options = {
      compressors: [{ name: 'reversed', compress: reverse, decompress: reverse }],
      compression: 'reversed',
    };
    const call = async (server) =>
      connect((await serve(EchoController, server)).url, options).send('test.Echo/Unary', large(1));
    expect(await all(await call(options))).toMatchObject([{ count: 1 }]);
    expect(await failureOf(await call({}))).toMatchObject({
      code: TripleCode.UNIMPLEMENTED,
      message: expect.stringContaining('"reversed" is not supported'),
    });
  });
});
