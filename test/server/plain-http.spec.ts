import { TripleCode, TripleError, TripleMethod, TripleService } from 'nestjs-triple';
import { describe, expect, it } from 'vitest';
import { serve } from '../support/app';
import { never } from '../support/time';

const protoSource = `syntax = "proto3"; package demo;
  message Hello { string name = 1; }
  message Greeting { string greeting = 1; }
  service Greeter { rpc Greet(Hello) returns (Greeting); rpc Chat(stream Hello) returns (stream Greeting); }`;

@TripleService('demo.Greeter')
class Greeter {
  @TripleMethod() greet({ name }, context) {
    if (name === 'slow') return never();
    if (name in TripleCode) throw new TripleError(TripleCode[name], 'as asked');
    context.responseHeaders.set('x-head', 'h');
    context.responseTrailers.set('x-tail', 't');
    return { greeting: `Hello, ${name}!` };
  }
}

async function start(options = {}) {
  const { url } = await serve(Greeter, { protoSource, ...options });
  return async (body, headers = {}, { path = 'Greet', ...init } = {}) => {
    const response = await fetch(`http://${url}/demo.Greeter/${path}`, {
      method: 'POST',
      body,
      headers: { 'content-type': 'application/json', ...headers },
      ...init,
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const isJson = response.headers.get('content-type') === 'application/json';
    return {
      http: response.status,
      headers: Object.fromEntries(response.headers),
      body: isJson ? JSON.parse(bytes) : bytes,
    };
  };
}

describe('the plain HTTP form', () => {
  it.each(['{"name":"Zoë"}', '[{"name":"Zoë"}]', '["Zoë"]', '\uFEFF{"name":"Zoë", "other":1}\r\n'])(
    'takes %j',
    async (body) => {
      const post = await start();
      for (const type of ['application/json', 'application/json; charset=UTF-8', 'Application/JSON']) {
        expect(await post(body, { 'content-type': type })).toMatchObject({
          http: 200,
          body: { greeting: 'Hello, Zoë!' },
          headers: { 'x-head': 'h', 'trailer-x-tail': 't' },
        });
      }
    },
  );

  it.each([
    ['iso-8859-1', Buffer.from('["Zoë"]', 'latin1')],
    ['"UTF-16LE"', Buffer.from('["Zoë"]', 'utf16le')],
    ['utf-16', Buffer.from('\uFEFF["Zoë"]', 'utf16le').swap16()],
    ['utf-8', Buffer.from('\uFEFF["Zoë"]', 'utf16le')],
  ])('decodes a body in charset %s', async (charset, body) => {
    expect(
      (await (await start())(body, { 'content-type': `application/json;charset=${charset}` })).body,
    ).toEqual({ greeting: 'Hello, Zoë!' });
  });

  it('takes an empty body, a chunked one and binary protobuf', async () => {
    const post = await start();
    expect((await post('')).body).toEqual({ greeting: 'Hello, !' });
    const chunks = ReadableStream.from(['{"na', 'me":"x"}'].map((text) => Buffer.from(text)));
    expect((await post(chunks, {}, { duplex: 'half' })).body).toEqual({ greeting: 'Hello, x!' });
    expect((await post(Buffer.from('\n\x01x'), { 'content-type': 'application/proto' })).body).toEqual(
      Buffer.from('\n\x09Hello, x!'),
    );
  });

  it.each([
    ['{"name":', 'Invalid JSON'],
    ['{"name":5}', 'Hello.name: expected a string, got 5'],
    ['[{},{}]', 'expected an object, or an array of one; got an array of 2'],
    ['"text"', 'expected a Hello object'],
    ['null', 'got null'],
    ['['.repeat(5000), 'deeper than maxDepth (100)'],
    [Buffer.from('["\xeb"]', 'latin1'), 'not valid UTF-8'],
  ])('explains what is wrong with body %#', async (body, message) => {
    expect(await (await start())(body)).toMatchObject({
      http: 400,
      body: { status: 40, code: 'invalid_argument', message: expect.stringContaining(message) },
    });
  });

  it('answers 404, 405, 413 and 415', async () => {
    const post = await start({ maxMessageBytes: 100 });
    expect(await post('{}', {}, { path: 'Nope' })).toMatchObject({
      http: 404,
      body: { status: 60, code: 'unimplemented' },
    });
    expect(await post(undefined, {}, { method: 'GET' })).toMatchObject({
      http: 405,
      headers: { allow: 'POST' },
    });
    expect(await post(`"${'x'.repeat(200)}"`)).toMatchObject({
      http: 413,
      body: { code: 'resource_exhausted' },
    });
    expect(await post('{}', { 'content-type': 'text/plain' })).toMatchObject({
      http: 415,
      body: { message: expect.stringContaining('application/json') },
    });
    expect((await post('{}', { 'content-encoding': 'lzma' })).http).toBe(415);
    expect((await post('{}', { 'content-type': 'application/json; charset=klingon' })).http).toBe(415);
  });

  it.each([
    ['NOT_FOUND', 404, 70],
    ['PERMISSION_DENIED', 403, 70],
    ['ALREADY_EXISTS', 409, 70],
    ['UNAUTHENTICATED', 401, 70],
    ['INTERNAL', 500, 80],
  ])('gives %s the HTTP status %i', async (name, http, status) => {
    expect(await (await start())(JSON.stringify({ name }))).toMatchObject({
      http,
      body: { status, code: name.toLowerCase(), message: 'as asked' },
    });
  });

  it.each(['tri-service-timeout', 'Rest-Service-Timeout'])('obeys %s', async (header) => {
    expect(await (await start())('["slow"]', { [header]: '30' })).toMatchObject({
      http: 408,
      body: { status: 31 },
    });
  });

  it('requires tri-protocol-version only by option', async () => {
    const post = await start({ requireProtocolVersion: true });
    expect([(await post('{}')).http, (await post('{}', { 'tri-protocol-version': '1' })).http]).toEqual([
      400, 200,
    ]);
  });
});
