import { once } from 'node:events';
import { request } from 'node:http';
import { connect as connectHttp2 } from 'node:http2';
import { TripleCode, TripleError, TripleMethod, TripleService, TripleStream } from 'nestjs-triple';
import { firstValueFrom, of } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { closeAfterTest, connect, failureOf, serve, serveEcho } from '../support/app';

@TripleService('test.Echo')
class Mirror {
  @TripleMethod() unary({ text }, context) {
    context.responseHeaders.merge(context.metadata);
    if (text === 'fail') throw new TripleError(TripleCode.NOT_FOUND, 'gone');
    return { text: context.metadata.get(text) };
  }
  @TripleStream() serverStream(_, context) {
    context.responseHeaders.merge(context.metadata);
    return of({});
  }
}

/** The bytes of UTF-8 text, as Node shows them in a header. The last is one that `trim` takes for a space. */
const RAW_UTF8 = Buffer.from('voilà').toString('latin1');
const ODD = { 'x-user': 'café', 'x-raw': RAW_UTF8, 'x-tab': 'a\tb', 'x!odd~': '1' };
const JSON_POST = { 'content-type': 'application/json' };

async function postHttp2(url, headers, body) {
  const session = connectHttp2(`http://${url}`);
  closeAfterTest(() => session.destroy());
  const stream = session.request({
    ':method': 'POST',
    ':path': '/test.Echo/Unary',
    ...JSON_POST,
    ...headers,
  });
  const [received] = await once(stream.end(JSON.stringify(body)), 'response');
  return { headers: received, body: JSON.parse(Buffer.concat(await stream.toArray())) };
}

describe('received metadata', () => {
  it('can be sent back over HTTP/2', async () => {
    const { url } = await serve(Mirror);
    expect((await postHttp2(url, ODD, {})).headers).toMatchObject({ ':status': 200, ...ODD });
  });

  it.each([
    ['a reply', 'Unary', ''],
    ['an error', 'Unary', 'fail'],
    ['events', 'ServerStream', ''],
  ])('can be sent back with %s over HTTP/1.1', async (_, method, text) => {
    const { url } = await serve(Mirror);
    const sent = request(`http://${url}/test.Echo/${method}`, {
      method: 'POST',
      headers: { ...JSON_POST, ...ODD },
      agent: false,
    });
    const [response] = await once(sent.end(Buffer.from(JSON.stringify({ text }))), 'response');
    expect(response.resume().headers).toMatchObject(ODD);
  });

  it('can be sent on to another service, a repeated single-valued header too', async () => {
    const downstream = connect((await serve(Mirror)).url).getService('test.Echo');
    @TripleService('test.Echo')
    class Gateway {
      @TripleMethod() unary(message, { metadata }) {
        return downstream.unary(message, { metadata: [...metadata, ['from', 'b']] });
      }
    }
    const { url } = await serve(Gateway);
    for (const [name, text] of Object.entries({ ...ODD, from: 'a, b' }))
      expect((await postHttp2(url, { ...ODD, from: 'a' }, { text: name })).body).toEqual({ text });
  });

  it('has the cookies that HTTP/2 splits joined again', async () => {
    const { url } = await serve(Mirror);
    const { body } = await postHttp2(url, { cookie: ['a=1', 'b=2; c=3', 'd=4'] }, { text: 'cookie' });
    expect(body).toEqual({ text: 'a=1; b=2; c=3; d=4' });
  });
});

describe('metadata that a header cannot carry', () => {
  it.each([
    [{ name: '张三' }, /"name".*printable ASCII.*-bin/],
    [{ name: 'a\r\nx: y' }, /printable ASCII/],
    [{ 'a:b': 'x' }, /"a:b" may hold only/],
    [{ 'grpc-status': '0' }, /reserved/],
    [{ raw: Buffer.alloc(1) }, /must end in "-bin"/],
  ])('fails its own call by name: %o', async (metadata, message) => {
    const { echo } = await serveEcho(Mirror);
    expect(await failureOf(echo.unary({}, { metadata }))).toMatchObject({
      code: TripleCode.INVALID_ARGUMENT,
      message: expect.stringMatching(message),
    });
    expect(await firstValueFrom(echo.unary({ text: 'a' }, { metadata: { a: ' b ' } }))).toMatchObject({
      text: 'b',
    });
  });
});
