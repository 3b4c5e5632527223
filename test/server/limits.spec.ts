import { TripleCode } from 'nestjs-triple';
import { Subject } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, failureOf, serve, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { controllerOf } from '../support/kinds';
import { eventually } from '../support/time';
import { frame, grpcHeaders, http2Session, noteFrame, rawCall } from '../support/wire';

describe('a bad request fails only its own call', () => {
  const good = noteFrame({ text: 'ok' });
  it.each([
    [
      'a false length prefix',
      frame(Buffer.alloc(0), { length: 2 ** 32 - 1 }),
      false,
      8,
      'exceeds maxMessageBytes (8388608)',
    ],
    ['a cut-off message', good.subarray(0, 7), true, 13, 'in the middle of a message'],
    ['a cut-off prefix', good.subarray(0, 3), true, 13, 'in the middle of a message'],
    ['an unknown flag', frame(Buffer.alloc(1), { flag: 7 }), true, 13, 'flag byte 7'],
    ['compression without a coding', frame(Buffer.alloc(1), { flag: 1 }), true, 13, 'grpc-encoding'],
    ['broken protobuf', frame(Buffer.from([10, 50, 1])), true, 3, 'not a valid protobuf message'],
    ['no message', Buffer.alloc(0), true, 12, 'got none'],
    ['two messages', Buffer.concat([good, good]), true, 12, 'more than one'],
  ])('%s', async (_name, body, end, status, message) => {
    const session = http2Session((await serve(EchoController)).url);
    expect(await rawCall(session, grpcHeaders('Unary'), body, { end })).toMatchObject({
      status,
      message: expect.stringContaining(message),
    });
    expect(await rawCall(session, grpcHeaders('Unary'), good)).toMatchObject({ status: 0, body: good });
  });
});

describe('limits', () => {
  it.each(['grpc', 'http'])('let 8 MiB through and no more, over %s', async (protocol) => {
    const { echo } = await serveEcho(EchoController, { client: { protocol, format: 'proto' } });
    const largest = 8 * 1024 * 1024 - 5;
    expect((await all(echo.unary({ data: Buffer.alloc(largest) })))[0].data.length).toBe(largest);
    const error = await failureOf(echo.unary({ data: Buffer.alloc(largest + 1) }));
    expect(error).toMatchObject({
      code: TripleCode.RESOURCE_EXHAUSTED,
      message: expect.stringContaining('8388609 bytes'),
    });
  });

  it('apply to replies on the client', async () => {
    const { echo } = await serveEcho(EchoController, { client: { maxMessageBytes: 100 } });
    expect((await failureOf(echo.serverStream({ count: 1, data: Buffer.alloc(200) }))).code).toBe(
      TripleCode.RESOURCE_EXHAUSTED,
    );
  });

  it('refuse large headers without harming the connection', async () => {
    const { echo, client } = await serveEcho(EchoController);
    await client.connect();
    const session = client.unwrap();
    const withHeader = (size) => echo.unary({}, { metadata: { big: 'x'.repeat(size) } });
    expect(await all(withHeader(30_000))).toHaveLength(1);
    expect(await failureOf(withHeader(40_000))).toMatchObject({
      code: 8,
      message: expect.stringContaining('maxHeaderBytes (32768)'),
    });
    expect(await failureOf(withHeader(400_000))).toMatchObject({
      code: 8,
      message: expect.stringContaining('The metadata would take'),
    });
    await all(echo.unary({}));
    expect(client.unwrap()).toBe(session);
  });

  it('report a reply that does not fit, after the replies before it', async () => {
    const { echo, logs } = await serveEcho(controllerOf(() => [{ count: 1 }, { count: 1.5 }]));
    const counts = [];
    const read = async () => {
      for await (const note of echo.serverStream({})) counts.push(note.count);
    };
    expect(await failureOf(read())).toMatchObject({
      code: TripleCode.INTERNAL,
      message: expect.stringContaining('Note.count: expected an integer'),
    });
    expect([counts, logs]).toEqual([[1], [expect.stringContaining('/test.Echo/ServerStream')]]);
  });
});

describe('a call that is cancelled gives back its share', () => {
  it.each([
    ['part of a message', -1],
    ['a whole message', undefined],
  ])('of maxReceivingBytes, after %s', async (_name, end) => {
    const { url, server } = await serve(
      controllerOf(() => ({})),
      { maxReceivingBytes: 1_500_000 },
    );
    const [session, aborter] = [http2Session(url), new AbortController()];
    const large = noteFrame({ data: Buffer.alloc(900_000) });
    const stream = session
      .request(grpcHeaders('Unary'), { signal: aborter.signal })
      .on('error', () => undefined);
    await new Promise((resolve) => stream.write(large.subarray(0, end), resolve));
    await new Promise((resolve) => session.ping(resolve));
    expect((await rawCall(session, grpcHeaders('Unary'), large)).message).toContain('maxReceivingBytes');
    aborter.abort();
    await eventually(() => expect(server.inspect().calls).toEqual([]));
    expect((await rawCall(session, grpcHeaders('Unary'), large)).status).toBe(0);
  });

  it.each([
    ['application/grpc', noteFrame({})],
    ['application/json', '{}'],
  ])('of maxTotalBufferedBytes, after unread replies in %s', async (type, request) => {
    const replies = new Subject();
    const { url, server } = await serve(
      controllerOf(() => replies),
      { maxTotalBufferedBytes: 1_000_000 },
    );
    for (let round = 0; round < 3; round++) {
      const session = http2Session(url);
      session
        .request(grpcHeaders('ServerStream', { 'content-type': type }))
        .on('error', () => undefined)
        .end(request);
      await eventually(() => expect(replies.observed).toBe(true));
      for (let count = 0; count < 700; count++) replies.next({ text: 'x'.repeat(1000) });
      // An overflow would have ended the call.
      expect(replies.observed).toBe(true);
      session.destroy();
      await eventually(() => expect(server.inspect().calls).toEqual([]));
    }
  });
});
