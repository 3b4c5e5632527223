import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import {
  TripleCode,
  TripleError,
  TripleMethod,
  TripleRoute,
  TripleService,
  TripleStream,
} from 'nestjs-triple';
import { firstValueFrom } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { closeAfterTest, connect, serve } from '../support/app';

const MESSAGES = `enum Kind { PLAIN = 0; FINE = 1; }
  message Part { string text = 1; int32 count = 2; }
  message M {
    string name = 1; int32 page_size = 2; int64 big = 3; bool flag = 4; Kind kind = 5; bytes raw = 6; optional string note = 7;
    Part part = 8; repeated Part parts = 9; repeated string tags = 10; map<string, string> labels = 11; string via = 12;
  }
  message Upload { string name = 1; google.api.HttpBody file = 2; }`;

/** A method for each rule. By default it replies with its request, and its own name in `via`. */
async function serveRules(rules, { options = {}, types = '(M) returns (M)', handler = undefined } = {}) {
  const methods = Object.entries(rules).map(
    ([name, rule]) =>
      `rpc ${name}${types} { ${rule.startsWith('option') ? rule : `option (google.api.http) = { ${rule} };`} }`,
  );
  const protoSource = `syntax = "proto3"; package t; import "google/api/annotations.proto"; import "google/api/httpbody.proto";
    ${MESSAGES} service S { ${methods.join('\n')} }`;
  class Controller {}
  for (const name of Object.keys(rules)) {
    const descriptor = {
      value: (request) => (handler ? handler(request) : { ...request, via: name }),
      configurable: true,
      writable: true,
    };
    const decorator = types.includes('stream') ? TripleStream() : TripleMethod();
    Object.defineProperty(Controller.prototype, name, descriptor);
    Object.defineProperty(
      Controller.prototype,
      name,
      Reflect.decorate([decorator], Controller.prototype, name, descriptor),
    );
  }
  TripleService('t.S')(Controller);
  const served = await serve(Controller, { protoSource, ...options });
  const send = (method, path, body = undefined, type = 'application/json') =>
    fetch(`http://${served.url}${path}`, { method, body, headers: { 'content-type': type } });
  const call = async (method, path, body = undefined) => {
    const response = await send(method, path, JSON.stringify(body));
    return [response.status, await response.json()];
  };
  return { ...served, protoSource, send, call };
}

describe('a path template', () => {
  const rules = {
    any: 'get: "/v1/{name=**}"',
    one: 'get: "/v1/{name}"',
    shelf: 'get: "/v1/{name=shelves/*}"',
    late: 'get: "/v1/{name}/a-very-long-literal"',
    tree: 'get: "/v1/{name=trees/**}"',
    trees: 'get: "/v1/trees"',
    undo: 'get: "/v1/{name=**}:undo"',
    accent: 'get: "/v1/café/{name}"',
  };
  const expected = [
    ['/v1', { via: 'any' }],
    ['/v1/a', { via: 'one', name: 'a' }],
    ['/v1/a/b/c', { via: 'any', name: 'a/b/c' }],
    ['/v1/a%2Fb', { via: 'one', name: 'a/b' }],
    ['/v1/shelves/a%2Fb%2fc%20d%3F', { via: 'shelf', name: 'shelves/a%2Fb%2fc d?' }],
    ['/v1/a%252Fb', { via: 'one', name: 'a%2Fb' }],
    ['/v1/shelves/a-very-long-literal', { via: 'shelf', name: 'shelves/a-very-long-literal' }],
    ['/v1/x/a-very-long-literal', { via: 'late', name: 'x' }],
    ['/v1/trees', { via: 'trees' }],
    ['/v1/%74rees/a/b', { via: 'tree', name: 'trees/a/b' }],
    ['/v1/shelves/1:undo', { via: 'undo', name: 'shelves/1' }],
    ['/v1:undo', { via: 'undo' }],
    ['/v1/a%3Aundo', { via: 'one', name: 'a:undo' }],
    ['/v1/12:30', { via: 'one', name: '12:30' }],
    ['/v1/caf%c3%a9/%E4%B8%AD%0A', { via: 'accent', name: '中\n' }],
  ];

  it.each(['declared', 'reversed'])(
    'is chosen and read by the rules of google.api.http, in %s order',
    async (order) => {
      const entries = Object.entries(rules);
      const { call } = await serveRules(
        Object.fromEntries(order === 'declared' ? entries : entries.reverse()),
      );
      for (const [path, reply] of expected)
        expect([path, await call('GET', path)]).toEqual([path, [200, reply]]);
      for (const path of ['/v1:other', '/v1x', '/v1//a/b'])
        expect([path, (await call('GET', path))[0]]).toEqual([path, 404]);
    },
  );

  it('takes custom kinds, and bindings given as options of their own', async () => {
    const { call } = await serveRules({
      every: 'custom { kind: "*" path: "/c" }',
      report: 'custom { kind: "REPORT" path: "/c" }',
      split: `option (google.api.http).get = "/a"; option (google.api.http).additional_bindings = { get: "/b" };
        option (google.api.http).additional_bindings = { get: "/d" };`,
    });
    const calls = [
      ['REPORT', '/c'],
      ['DELETE', '/c'],
      ['GET', '/a'],
      ['GET', '/b'],
      ['GET', '/d'],
    ];
    const replies = await Promise.all(calls.map(([method, path]) => call(method, path)));
    expect(replies.map(([, { via }]) => via)).toEqual(['report', 'every', 'split', 'split', 'split']);
  });

  it('of a decorator still wins by its literal text', async () => {
    @TripleService('test.Echo')
    class Routed {
      @TripleRoute('GET', '/a/b/{text}') @TripleRoute('GET', '/a/{text}/longer') @TripleMethod() unary(
        message,
      ) {
        return message;
      }
    }
    const { url } = await serve(Routed);
    expect(await (await fetch(`http://${url}/a/b/longer`)).json()).toEqual({ text: 'b' });
  });
});

describe('a query', () => {
  const rules = {
    find: 'get: "/find/{name}"',
    all: 'post: "/all" body: "*"',
    part: 'post: "/part" body: "part"',
  };

  it('fills maps, lists under any spelling, and text that was left unescaped', async () => {
    const { call, url } = await serveRules(rules);
    expect(
      await call('GET', '/find/a?labels[a.b]=1&labels.c.d=50%&tags[]=x&tags=y&part.count=2&kind=1'),
    ).toEqual([
      200,
      {
        via: 'find',
        name: 'a',
        labels: { 'a.b': '1', 'c.d': '50%' },
        tags: ['x', 'y'],
        part: { count: 2 },
        kind: 'FINE',
      },
    ]);
    const session = connectHttp2(`http://${url}`);
    closeAfterTest(() => session.destroy());
    const stream = session.request({ ':path': Buffer.from('/find/中?tags=文').toString('latin1') });
    await once(stream, 'response');
    expect(JSON.parse(Buffer.concat(await stream.toArray()))).toEqual({
      via: 'find',
      name: '中',
      tags: ['文'],
    });
  });

  it('is refused by name where it cannot be used as given', async () => {
    const { call } = await serveRules(rules);
    for (const [method, path, message, body] of [
      ['GET', '/find/a?tags=%D6%D0%CE%C4', '"tags" is not valid UTF-8'],
      ['GET', '/find/%D6%D0%CE%C4', 'The path is not valid UTF-8'],
      ['GET', '/find/a?page_size=1&pageSize=2', 'takes one value; got 2'],
      ['GET', '/find/a?parts.text=x', 'leads through a repeated field'],
      ['GET', '/find/a?labels=x', 'write labels[key]'],
      ['GET', '/find/a?note[k]=x', 'is not a map'],
      ['POST', '/all?page_size=1', '"page_size" belongs in the body', {}],
      ['POST', '/part?part.text=x', '"part.text" belongs in the body', {}],
    ]) {
      expect([path, ...(await call(method, path, body))]).toMatchObject([
        path,
        400,
        { message: expect.stringContaining(message) },
      ]);
    }
  });

  it('warns once of a parameter that fills nothing, and refuses it when strict', async () => {
    const { call, logs } = await serveRules(rules);
    for (const value of [1, 2])
      expect(await call('GET', `/find/a?page_sise=${value}&name=b`)).toEqual([
        200,
        { via: 'find', name: 'a' },
      ]);
    expect(logs).toEqual([
      expect.stringMatching(/"page_sise" fills nothing at GET \/find/),
      expect.stringContaining('"name"'),
    ]);
    const strict = await serveRules(rules, { options: { strict: true } });
    expect(await strict.call('GET', '/find/a?page_sise=1')).toMatchObject([
      400,
      { message: expect.stringContaining('page_sise') },
    ]);
  });
});

describe('a body', () => {
  it('that is no object is refused, not replaced, where the URL sets a field of it', async () => {
    const { call } = await serveRules({
      put: 'put: "/{part.text}" body: "part"',
      post: 'post: "/{part.text}" body: "*"',
      get: 'get: "/q"',
    });
    for (const request of [
      ['PUT', '/a', [{ count: 1 }]],
      ['PUT', '/a', '{"count":1}'],
      ['POST', '/a', { part: [{ count: 1 }] }],
      ['GET', '/q?part=1&part.text=a'],
    ])
      expect(await call(...request)).toMatchObject([
        400,
        { message: expect.stringMatching(/^part: expected an object/) },
      ]);
    expect(await call('POST', '/a', { part: null })).toEqual([200, { part: { text: 'a' }, via: 'post' }]);
  });

  it('may be a list, and is refused where the rule has none', async () => {
    const { call } = await serveRules({ add: 'post: "/add" body: "parts"', poke: 'post: "/poke"' });
    expect(await call('POST', '/add', [{ text: 'a' }])).toEqual([
      200,
      { via: 'add', parts: [{ text: 'a' }] },
    ]);
    expect(await call('POST', '/poke', {})).toEqual([200, { via: 'poke' }]);
    expect(await call('POST', '/poke', { name: 'a' })).toMatchObject([
      400,
      { message: expect.stringContaining('takes no body') },
    ]);
  });

  it('from response_body is the zero value of a field that is not set', async () => {
    const zeros = {
      name: '',
      page_size: 0,
      big: '0',
      flag: false,
      kind: 'PLAIN',
      raw: '',
      note: null,
      part: null,
      tags: [],
      labels: {},
      'part.count': 0,
    };
    const names = Object.keys(zeros);
    const { call } = await serveRules(
      Object.fromEntries(
        names.map((name, index) => [`m${index}`, `get: "/${name}" response_body: "${name}"`]),
      ),
    );
    for (const name of names)
      expect([name, await call('GET', `/${name}`)]).toEqual([name, [200, zeros[name]]]);
    expect(await call('GET', '/part.count?part.count=3')).toEqual([200, 3]);
  });

  it.each([
    ['google.api.HttpBody', 'post: "/file" body: "*"', '/file'],
    ['Upload', 'post: "/file/{name}" body: "file" response_body: "file"', '/file/a'],
  ])('in %s is raw bytes both ways', async (type, rule, path) => {
    const { send } = await serveRules(
      { put: rule },
      { types: `(${type}) returns (${type})`, handler: (request) => request },
    );
    const bytes = Buffer.from([0, 255, 10, 123]);
    const response = await send('POST', path, bytes, 'image/png');
    expect([response.headers.get('content-type'), Buffer.from(await response.arrayBuffer())]).toEqual([
      'image/png',
      bytes,
    ]);
  });

  it('streams HttpBody parts, and is cut off by an error', async () => {
    async function* handler({ flag }) {
      yield { contentType: 'text/csv', data: Buffer.from('a,b\n') };
      yield { data: Buffer.from('1,2\n') };
      if (flag) throw new TripleError(TripleCode.DATA_LOSS, 'the disk failed');
    }
    const { send, url } = await serveRules(
      { get: 'get: "/csv"' },
      { types: '(M) returns (stream google.api.HttpBody)', handler },
    );
    const response = await send('GET', '/csv');
    expect([response.headers.get('content-type'), await response.text()]).toEqual(['text/csv', 'a,b\n1,2\n']);
    await expect(send('GET', '/csv?flag=true').then((cut) => cut.text())).rejects.toThrow();
    const session = connectHttp2(`http://${url}`);
    closeAfterTest(() => session.destroy());
    await expect(session.request({ ':path': '/csv?flag=true' }).toArray()).rejects.toThrow(
      'NGHTTP2_INTERNAL_ERROR',
    );
  });
});

describe("a schema's routes", () => {
  const rules = {
    read: 'get: "/v1/{name=streams/*}"',
    split: 'get: "/v1/streams/{name}"',
    odd: 'get: "/v1/{isbn}"',
  };

  it('that clash or do not fit get a warning, and the server starts', async () => {
    const { call, logs, url, protoSource } = await serveRules(rules);
    expect(logs).toEqual([
      expect.stringMatching(/t.S\/split: t.S\/read already has it/),
      expect.stringContaining('no field "isbn"'),
    ]);
    expect(await call('GET', '/v1/streams/1')).toEqual([200, { via: 'read', name: 'streams/1' }]);
    expect(await firstValueFrom(connect(url, { protoSource }).getService('t.S').split({}))).toMatchObject({
      via: 'split',
    });
  });

  it('are off with rest: false', async () => {
    const { call, logs } = await serveRules(rules, { options: { rest: false } });
    expect([(await call('GET', '/v1/streams/1'))[0], logs]).toEqual([404, []]);
  });
});
