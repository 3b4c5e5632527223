import { javaInterface, TripleCode, TripleMethod, TripleService } from 'nestjs-triple';
import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve } from '../support/app';
import { callKind, controllerOf, KINDS } from '../support/kinds';
import { grpcHeaders, http2Session, noteFrame, rawCall, scriptedServer } from '../support/wire';

const BASIC = { username: 'ann', password: 'open: sésame' };
const KEYS = { accessKeyId: 'key-1', secretAccessKey: 'hush-hush' };
const Greeter = javaInterface('test.Greeter', { hello: { params: [], returns: 'java.lang.String' } });
const protoSource = `syntax = "proto3"; package shop; import "google/api/annotations.proto"; message M {}
  service Stock { rpc Count(M) returns (M) { option (google.api.http) = { get: "/stock" }; } }`;

/** Three services behind `options`. `seen` has the metadata of the calls that reached a handler. */
async function guarded(options) {
  const seen = [];
  const handle = (context, reply) => (seen.push(Object.fromEntries(context.metadata)), reply);
  @TripleService(Greeter, options)
  class Greeting {
    @TripleMethod() hello(context) {
      return handle(context, 'hello');
    }
  }
  @TripleService('shop.Stock', options)
  class Stock {
    @TripleMethod() count(_, context) {
      return handle(context, {});
    }
  }
  const echo = controllerOf((_, context) => handle(context, {}), options);
  return { seen, ...(await serve([echo, Greeting, Stock], { dubbo: true, protoSource })) };
}

/** One call in each form that our client speaks. */
const callsTo = (url, options) => [
  ...KINDS.map((kind) => callKind(connect(url, options).getService('test.Echo'), kind)),
  ...['1.1', '2'].map((httpVersion) =>
    connect(url, { ...options, protocol: 'http', httpVersion }).send('test.Echo/Unary', {}),
  ),
  ...['tri', 'dubbo'].map((scheme) => connect(`${scheme}://${url}`, options).getService(Greeter).hello()),
];

describe.each([
  [
    'a token',
    { token: 'abc-123' },
    { parameters: { token: 'abc-123' } },
    { parameters: { token: 'abc-1234' } },
  ],
  ['a password', { auth: BASIC }, { auth: BASIC }, { auth: { ...BASIC, password: 'guess' } }],
  ['an access key', { auth: KEYS }, { auth: KEYS }, { auth: { ...KEYS, secretAccessKey: 'guess' } }],
  ["an access key's id", { auth: KEYS }, { auth: KEYS }, { auth: { ...KEYS, accessKeyId: 'guess' } }],
])('a service with %s', (_, service, right, wrong) => {
  it('answers only those who have it, and shows it to no handler, log or error', async () => {
    const { url, seen, logs } = await guarded(service);
    const errors = await Promise.all([...callsTo(url, {}), ...callsTo(url, wrong)].map(failureOf));
    expect(seen).toEqual([]);
    for (const { message } of errors) expect(message).toContain('missing or wrong');
    expect(errors[0].code).toBe(service.token ? TripleCode.PERMISSION_DENIED : TripleCode.UNAUTHENTICATED);
    await Promise.all(callsTo(url, right).map(all));
    expect(seen).toHaveLength(8);
    expect(inspect([errors, logs, seen], { depth: 9 })).not.toMatch(
      /abc-123|sésame|Basic|hush|guess|signature:/,
    );
  });

  it("answers a gateway that forwards its own caller's headers", async () => {
    const { url, seen } = await guarded(service);
    const metadata = { token: 'session-1', authorization: 'Bearer user-1', 'tri-consumer-appname': 'web' };
    await Promise.all(callsTo(url, { ...right, metadata, application: 'gateway' }).map(all));
    const names = seen.map((each) => each['remote.application'] ?? each['tri-consumer-appname']);
    expect(names).toEqual(Array(8).fill('gateway'));
  });
});

describe('a token', () => {
  it('guards REST routes, gRPC-Web and generic calls, but not the health service', async () => {
    const { url, seen } = await guarded({ token: 'abc-123' });
    const post = (path, type, body) => ({ path, method: 'POST', type, body });
    const requests = [
      { path: '/stock', method: 'GET' },
      post('/test.Echo/Unary', 'application/grpc-web+proto', noteFrame({})),
      post('/test.Greeter/hello', 'application/json', '[]'),
    ];
    const send = async ({ path, type, ...rest }, headers) =>
      (
        await fetch(`http://${url}${path}`, {
          ...rest,
          headers: { ...headers, ...(type && { 'content-type': type }) },
        })
      ).text();
    const STRING = 'java.lang.String';
    const Generic = javaInterface('test.Greeter', {
      $invoke: { params: [STRING, `${STRING}[]`, 'java.lang.Object[]'], returns: 'java.lang.Object' },
    });
    const generic = (query) =>
      ['tri', 'dubbo'].map((scheme) =>
        connect(`${scheme}://${url}${query}`).getService(Generic).$invoke('hello', [], []),
      );
    for (const request of requests) await send(request, {});
    await Promise.all(generic('').map(failureOf));
    expect(seen).toEqual([]);
    for (const request of requests) await send(request, { token: 'abc-123' });
    await Promise.all(generic('?token=abc-123').map(all));
    expect(seen).toHaveLength(5);
    const health = await rawCall(
      http2Session(url),
      grpcHeaders('/grpc.health.v1.Health/Check'),
      noteFrame({}),
    );
    expect(health.status).toBe(0);
  });

  it("of the server is each service's, unless that has its own or none", async () => {
    const variants = [{ group: 'a' }, { group: 'b', token: 'own' }, { group: 'c', token: false }];
    const { url } = await serve(
      variants.map((options) => controllerOf(() => ({}), options)),
      { token: 'shared' },
    );
    const isLetIn = (group, token) =>
      all(connect(url).getService('test.Echo', { group, metadata: { token } }).unary({})).then(
        Boolean,
        () => false,
      );
    const answers = (token) => Promise.all(variants.map(({ group }) => isLetIn(group, token)));
    expect(await answers('shared')).toEqual([true, false, true]);
    expect(await answers('own')).toEqual([false, true, true]);
  });

  it('of two controllers that share a service must be the same, as must their auth', async () => {
    const start = (first, second) => {
      @TripleService('test.Echo', first)
      class Admin {
        @TripleMethod() unary() {
          return {};
        }
      }
      @TripleService('test.Echo', second)
      class Public {
        @TripleMethod() idempotent() {
          return {};
        }
      }
      return serve([Admin, Public]);
    };
    for (const [first, second, option] of [
      [{ token: 'abc-123' }, { token: false }, 'token'],
      [{ token: 'abc-123' }, { parameters: { token: 'other' } }, 'token'],
      [{ auth: BASIC }, { auth: KEYS }, 'auth'],
    ]) {
      const { message } = await failureOf(start(first, second));
      expect(message).toBe(
        `Public.idempotent: Admin.unary gives test.Echo another ${option}, and a service has only one`,
      );
    }
    const { url } = await start({ token: 'abc-123', auth: BASIC }, { auth: { ...BASIC } });
    const { code } = await failureOf(connect(url, { auth: BASIC }).send('test.Echo/Idempotent', {}));
    expect(code).toBe(TripleCode.PERMISSION_DENIED);
  });

  it('that Java repeats in its refusal is hidden', async () => {
    const url = await scriptedServer((stream, { token }) =>
      stream.respond(
        {
          'content-type': 'application/grpc',
          'grpc-status': 7,
          'grpc-message': `consumer incorrect token is ${token}`,
        },
        { endStream: true },
      ),
    );
    for (const client of [
      connect(`tri://${url}?token=abc-123`),
      connect(url, { metadata: { token: 'abc-123' } }),
    ]) {
      const error = await failureOf(client.send('test.Echo/Unary', {}));
      expect(error.message).toBe('consumer incorrect token is …');
      expect(inspect(error)).not.toContain('abc-123');
    }
  });
});

it.each([
  [{ token: '' }, 'The option token must be'],
  [{ token: 'two words' }, 'printable ASCII'],
  [{ auth: { username: 'ann', password: undefined } }, 'The option auth must be'],
  [{ parameters: { auth: true } }, 'auth=true needs the option auth'],
  [{ parameters: { auth: true, authenticator: 'ldap' } }, '"ldap" is neither basic nor accesskey'],
  [{ parameters: { owner: {} } }, 'The parameter "owner" must be'],
])('a server does not start with %o', async (options, message) => {
  expect((await failureOf(serve(controllerOf(() => ({}), options)))).message).toContain(message);
});
