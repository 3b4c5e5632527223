import { TripleCode, TripleError } from 'nestjs-triple';
import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, it } from 'vitest';
import { endless } from '../flow/stalls';
import { serve } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { controllerOf } from '../support/kinds';
import { eventually, plateau } from '../support/time';
import { frame, noteFrame } from '../support/wire';

const JSON_POST = { method: 'POST', headers: { 'content-type': 'application/json' } };

describe('server-sent events', () => {
  it('carry a server stream, and its error as an event or, if it comes first, as a status', async () => {
    const controller = controllerOf(function* ({ count }) {
      while (count-- > 0) yield { text: 'a\nb' };
      throw new TripleError(TripleCode.NOT_FOUND, 'gone');
    });
    const { url } = await serve(controller);
    const post = (count) =>
      fetch(`http://${url}/test.Echo/ServerStream`, { ...JSON_POST, body: JSON.stringify({ count }) });
    const response = await post(1);
    expect(response.headers.get('content-type')).toBe('text/event-stream');
    expect(await response.text()).toBe(
      'data: {"text":"a\\nb"}\n\nevent: error\ndata: {"status":70,"code":"not_found","message":"gone"}\n\n',
    );
    expect((await post(0)).status).toBe(404);
  });

  it("go at the reader's pace, and stop when it leaves", async () => {
    const source = endless();
    const { url } = await serve(controllerOf(source.generate));
    const [response] = await once(
      request(`http://${url}/test.Echo/ServerStream`, JSON_POST).end(),
      'response',
    );
    // Here the window is the kernel's socket buffers.
    expect(await plateau(() => source.produced)).toBeLessThan(20_000);
    response.destroy();
    await eventually(() => expect(source.isReleased).toBe(true));
  });
});

describe('gRPC-Web text', () => {
  it('is base64 both ways, padded wherever the sender likes', async () => {
    const { url } = await serve(EchoController);
    const post = async (body) =>
      await fetch(`http://${url}/test.Echo/Bidi`, {
        method: 'POST',
        headers: { 'content-type': 'application/grpc-web-text' },
        body,
      });
    const frames = [noteFrame({ text: 'a' }), noteFrame({ text: 'bcd' })];
    const text = await (await post(frames.map((bytes) => bytes.toString('base64')).join(''))).text();
    const decoded = Buffer.concat(text.match(/[^=]+=*/g).map((part) => Buffer.from(part, 'base64')));
    expect(decoded).toEqual(
      Buffer.concat([...frames, frame(Buffer.from('grpc-status: 0\r\n'), { flag: 0x80 })]),
    );
    expect((await post('*')).headers.get('grpc-status')).toBe('3');
  });
});

describe('CORS', () => {
  async function preflight(cors, origin) {
    const headers = {
      origin,
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'x-user',
    };
    const response = await fetch(`http://${(await serve(EchoController, { cors })).url}/test.Echo/Unary`, {
      method: 'OPTIONS',
      headers,
    });
    return [
      response.status,
      ...['origin', 'headers', 'credentials'].map((name) =>
        response.headers.get(`access-control-allow-${name}`),
      ),
    ];
  }

  it('is off by default, and then allows only the origins it is given', async () => {
    const cors = { origin: ['https://Shop.example/'], credentials: true };
    expect(await preflight(undefined, 'https://shop.example')).toEqual([405, null, null, null]);
    expect(await preflight(cors, 'https://shop.example')).toEqual([
      204,
      'https://shop.example',
      'x-user',
      'true',
    ]);
    expect(await preflight(cors, 'https://shop.example.org')).toEqual([403, null, null, null]);
    expect(await preflight(true, 'https://any.example')).toEqual([
      204,
      'https://any.example',
      'x-user',
      null,
    ]);
    await expect(preflight({ origin: '*', credentials: true }, '')).rejects.toThrow(
      'needs a list of origins',
    );
  });

  const GRPC_HEADERS = 'grpc-status, grpc-message, grpc-status-details-bin, grpc-encoding';
  it.each([
    ['https://shop.example', false, `${GRPC_HEADERS}, *`],
    ['https://shop.example', true, `${GRPC_HEADERS}, x-total`],
    ['https://other.example', true, null],
  ])('lets %s, with credentials: %s, read the headers %s', async (origin, credentials, exposed) => {
    const cors = { origin: 'https://shop.example', credentials, exposedHeaders: ['x-total'] };
    const { url } = await serve(EchoController, { cors });
    const { status, headers } = await fetch(`http://${url}/test.Echo/Unary`, {
      method: 'POST',
      headers: { ...JSON_POST.headers, origin },
      body: '{}',
    });
    expect([status, headers.get('access-control-expose-headers'), headers.get('vary')]).toEqual([
      200,
      exposed,
      'origin',
    ]);
  });
});
