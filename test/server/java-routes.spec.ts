import { UseGuards } from '@nestjs/common';
import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { javaInterface, TripleMethod, TripleRoute, TripleService, TripleStream } from 'nestjs-triple';
import { lastValueFrom, of } from 'rxjs';
import { expect, it } from 'vitest';
import { closeAfterTest, connect, serve } from '../support/app';

// The interop suite compares these routes with Dubbo Java's. Here is what Java cannot show.

const Notes = javaInterface(
  'a.Notes',
  {
    hello: {
      params: ['String'],
      paramNames: ['name'],
      returns: 'String',
      routes: [{ path: '/hello/{name}', verbs: ['GET'], params: [{ in: 'path' }] }],
    },
    join: { params: ['String', 'int'], returns: 'String', routes: [{ path: '/join/{arg1}' }] },
    repeat: { params: ['String', 'int'], paramNames: ['text', 'times'], returns: 'String' },
    echo: { params: ['a.Note'], paramNames: ['note'], returns: 'a.Note' },
    grid: { params: ['int[][]'], returns: 'int[][]' },
    findById: { name: 'find', params: ['int'], paramNames: ['id'], returns: 'String' },
    findByName: { name: 'find', params: ['String'], paramNames: ['name'], returns: 'String' },
    count: { params: ['long'], paramNames: ['from'], returns: 'long', stream: 'server' },
    secret: { returns: 'String', routes: [{ path: '/secret' }] },
    open: { params: ['Object'], returns: 'Object', routes: [{ path: '/{wide}/hello' }] },
    loop: { returns: 'a.Note' },
    broken: {
      params: ['String'],
      returns: 'String',
      routes: [{ path: '/broken', params: [{ in: 'path' }] }],
    },
  },
  {
    classes: {
      'a.Note': {
        fields: {
          id: 'long',
          tags: 'java.util.List<String>',
          next: 'a.Note',
          labels: 'java.util.Map<String, String>',
          cost: 'java.math.BigDecimal',
        },
      },
    },
  },
);

const keyGuard = {
  canActivate: (context) => context.switchToRpc().getContext().metadata.get('key') === 'open',
};

@TripleService(Notes)
class NotesController {
  @TripleMethod() hello(name) {
    return `Hello ${name}`;
  }
  @TripleMethod() join(text, number) {
    return text + number;
  }
  @TripleRoute('GET', '/repeat/{times}') @TripleMethod() repeat(text, times) {
    return text.repeat(times);
  }
  @TripleMethod() echo(note) {
    return note;
  }
  @TripleMethod() grid(rows) {
    return rows;
  }
  @TripleMethod() findById(id) {
    return `id ${id}`;
  }
  @TripleMethod() findByName(name) {
    return `name ${name}`;
  }
  @TripleStream() count(from) {
    return of(from, 2n);
  }
  @UseGuards(keyGuard) @TripleMethod() secret() {
    return 'secret';
  }
  @TripleMethod() open(value) {
    return value;
  }
  @TripleMethod() loop() {
    const note = { next: null };
    return (note.next = note);
  }
  @TripleMethod() broken() {}
}

async function start(options = {}, controllers = [NotesController]) {
  const served = await serve(controllers, { javaRoutes: true, ...options });
  async function ask(path, init = {}) {
    const response = await fetch(
      `http://${served.url}${path.startsWith('/') ? '' : '/a.Notes/'}${path}`,
      init,
    );
    const body = await response.text();
    return `${response.status} ${response.ok ? body : JSON.parse(body).message}`;
  }
  return { ...served, ask };
}

const post = (body, type = 'application/json') => ({
  method: 'POST',
  body,
  headers: { 'content-type': type },
});
const FORM = 'application/x-www-form-urlencoded';

it('is off by default, annotations included', async () => {
  const { ask } = await start({ javaRoutes: undefined });
  expect(await ask('hello?name=a')).toMatch(/^405/);
  expect(await ask('/hello/a')).toMatch(/^404/);
  expect(await ask('echo', post('{"id":1}'))).toBe('200 {"id":"1"}');
});

it.each([
  ['hello?name=a', {}, '200 "Hello a"'],
  ['/hello/%E4%B9%A6', {}, '200 "Hello 书"'],
  ['/repeat/2?text=ab', {}, '200 "abab"'],
  ['/join/1?arg0=a', {}, '200 "a1"'],
  ['join?arg0=a&arg1=1', {}, '200 "a1"'],
  ['hello', post('name=%CA%E9', `${FORM}; charset=GBK`), '200 "Hello 书"'],
  ['hello', post('\ufeff{"name":"a"}', 'Application/JSON'), '200 "Hello a"'],
  ['hello?name=<b>', { headers: { accept: 'text/html' } }, '200 Hello <b>'],
  ['find?id=42', {}, '200 "id 42"'],
  ['find?name=42', {}, '200 "name 42"'],
  ['find', post('["42"]'), '200 "name 42"'],
  ['find', post('[42]'), '200 "id 42"'],
  ['grid', post('[[1]]'), '200 [[1]]'],
  ['grid', post('[[[1]]]'), '200 [[1]]'],
  ['echo?labels[__proto__]=x&cost=%2B.50', {}, '200 {"cost":0.50,"id":0,"labels":{"__proto__":"x"}}'],
  ['open', post('{"$class":"a.Note","id":"5"}'), '200 {"id":5}'],
  ['open', post('{"$class":"java.util.TreeMap","$value":{"a":1}}'), '200 {"a":1}'],
  [
    'open',
    post('[[1.5,0.10000000000000000001,{"$class":"a.Other","b":true}]]'),
    '200 [1.5,0.10000000000000000001,{"b":true}]',
  ],
  ['hello', post('a&'.repeat(10_000), FORM), /^400 .*more than 10000 fields/],
  ['count?from=1', {}, '200 data: 1\n\ndata: 2\n\n'],
  ['echo?id=x', {}, /^400 .*id: expected/],
  ['echo?tags[99999999]=x', {}, /^400 .*more than 10000 items/],
  [`echo?${'next.'.repeat(2000)}id=1`, {}, /^400 .*nested deeper/],
  ['hello?name=%CA%E9', {}, /^400 .*not valid UTF-8/],
  ['hello', post('<a/>', 'application/xml'), /^415 /],
  ['hello', post('x', 'multipart/form-data; boundary=b'), '400 The multipart form cannot be read'],
  ['hello', { method: 'OPTIONS' }, /^405 This path takes GET, HEAD, POST/],
  ['loop', {}, /^500 /],
])('answers request %#', async (path, init, expected) => {
  const answer = await (await start()).ask(path, init);
  if (expected instanceof RegExp) expect(answer).toMatch(expected);
  else expect(answer).toBe(expected);
});

it('never sends a reply as HTML', async () => {
  const { url } = await start();
  const { headers } = await fetch(`http://${url}/a.Notes/hello?name=a`, { headers: { accept: 'text/html' } });
  expect(headers.get('content-type')).toBe('text/plain; charset=utf-8');
});

it.each(['secret', '/secret'])('runs the guards at %s', async (path) => {
  const { ask } = await start();
  expect(await ask(path)).toMatch(/^403/);
  expect(await ask(path, post('a=1', FORM))).toMatch(/^403/);
  expect(await ask(path, { headers: { key: 'open' } })).toBe('200 "secret"');
});

it.each(['hello?name=a', '/hello/a'])("demands a provider's token at %s", async (path) => {
  const { ask } = await start({ token: 'sesame' });
  expect(await ask(path)).toMatch(/^40[13]/);
  expect(await ask(path, { headers: { token: 'sesame' } })).toBe('200 "Hello a"');
});

it('keeps requireProtocolVersion', async () => {
  const { ask } = await start({ requireProtocolVersion: true });
  expect(await ask('hello?name=a')).toMatch(/^400 .*tri-protocol-version/);
  expect(await ask('hello?name=a', { headers: { 'tri-protocol-version': '1' } })).toBe('200 "Hello a"');
});

it('names a parameter that fills nothing, and a route that does not fit', async () => {
  const { ask, logs } = await start();
  await ask('hello?nme=a');
  expect(logs).toEqual([
    expect.stringContaining('/broken of a.Notes/broken: The path has no variable "arg0"'),
    expect.stringContaining('"nme" fills nothing at GET /a.Notes/hello'),
  ]);
  expect(await (await start({ strict: true })).ask('hello', post('{"nme":"a"}'))).toMatch(
    /^400 The body's member "nme"/,
  );
});

it('picks a variant by its headers', async () => {
  @TripleService(Notes, { group: 'blue' })
  class Blue {
    @TripleMethod() hello() {
      return 'blue';
    }
  }
  const { ask } = await start({}, [NotesController, Blue]);
  const inGroup = (group) => ({ headers: { 'tri-service-group': group } });
  expect(await ask('hello?name=a')).toBe('200 "Hello a"');
  expect(await ask('hello', inGroup('blue'))).toBe('200 "blue"');
  expect(await ask('/hello/a', inGroup('blue'))).toBe('200 "blue"');
  expect(await ask('hello', inGroup('red'))).toMatch(/^404/);
  expect(await ask('find?id=1', inGroup('blue'))).toMatch(/^404/);
});

it('answers GET and HEAD over HTTP/2, and leaves gRPC framing alone', async () => {
  const { url } = await start();
  const session = connectHttp2(`http://${url}`);
  closeAfterTest(() => session.destroy());
  for (const method of ['HEAD', 'GET']) {
    const stream = session.request({ ':method': method, ':path': '/a.Notes/hello?name=a' }).end();
    expect((await once(stream, 'response'))[0][':status']).toBe(200);
    expect((await stream.toArray()).join('')).toBe(method === 'GET' ? '"Hello a"' : '');
  }
  expect(await lastValueFrom(connect(url).getService(Notes).hello('b'))).toBe('Hello b');
});

it('refuses paramNames that do not fit', () => {
  for (const paramNames of [['a'], ['a', 'a']])
    expect(() => javaInterface('a.B', { c: { params: ['int', 'int'], paramNames } })).toThrow(
      'paramNames needs',
    );
});
