import { basename, dirname } from 'node:path';
import { ServerCredentials } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { GrpcCompatClient, GrpcCompatServer } from 'nestjs-triple/grpc';
import { concat, firstValueFrom, map, of, timer } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { CONTROLLERS, script } from './application';
import { codeOf, compare, outcomeOf, startClient, startPairs, startServer, ZOO } from './transports';

async function same(options, handler, scenario, expected) {
  script.run = handler;
  await compare(await startPairs(CONTROLLERS, options), scenario, expected);
}

const echo = (note) => note;
const ask = (client, note = { text: 'a' }) => client.getService('Keeper').ask(note);
const answers = (client) => outcomeOf(ask(client));

describe('values follow loader', () => {
  const animal = {
    weightMg: '9007199254740993',
    weight_mg: 5,
    diet: 'MEAT',
    photo: 'AQI=',
    pond: 0,
    speed: Infinity,
    Id: 'i',
    _id: 'i',
    line2: 'l',
    line_2: 'l',
  };

  it.each([
    [undefined, { weightMg: { low: 1, high: 2097152 }, diet: 2, photo: Buffer.of(1, 2) }],
    [{ keepCase: true }, { weight_mg: { low: 5 }, line_2: 'l' }],
    [
      { longs: String, enums: String, bytes: String },
      { weightMg: '9007199254740993', diet: 'MEAT', photo: 'AQI=' },
    ],
    [
      { longs: Number, bytes: Array },
      { weightMg: 2 ** 53, photo: [1, 2] },
    ],
    [{ defaults: true }, { tags: [], meals: {}, note: null }],
    [
      { arrays: true, objects: true, oneofs: true, json: true },
      { tags: [], home: 'pond', speed: 'Infinity' },
    ],
  ])('%o', (loader, expected) => {
    let received;
    const register = async (client) => [
      await firstValueFrom(client.getService('Registry').register(animal)),
      received,
    ];
    return same({ server: { loader } }, (given) => (received = given), register, [expected, expected]);
  });
});

describe('the schema may be given', () => {
  it.each([
    [
      'relative to includeDirs',
      { protoPath: basename(ZOO.protoPath), loader: { includeDirs: [dirname(ZOO.protoPath)] } },
    ],
    ['as lists', { package: ['zoo.v1'], protoPath: [ZOO.protoPath] }],
    ['as a packageDefinition', { protoPath: undefined, packageDefinition: loadSync(ZOO.protoPath) }],
  ])('%s, and is also served as JSON', async (_title, server) => {
    await same({ server }, echo, answers, [{ text: 'a' }]);
    const { url, logs } = await startServer('ours', CONTROLLERS, server);
    const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"text":"j"}' };
    expect([await (await fetch(`http://${url}/zoo.v1.Keeper/Ask`, init)).json(), logs]).toEqual([
      { text: 'j' },
      [],
    ]);
  });

  it.each([{ package: 'nope' }, { protoPath: 'nope.proto' }])('but not as %o', async (options) => {
    const failures = ['nest', 'ours'].map((kind) =>
      Promise.allSettled([
        startServer(kind, CONTROLLERS, options),
        startClient(kind, 'localhost:1', options),
      ]),
    );
    const [control, ours] = (await Promise.all(failures)).map((both) =>
      both.map(({ reason }) => reason.message),
    );
    expect(ours).toEqual(control);
  });
});

describe('sizes', () => {
  const sized =
    (...lengths) =>
    (client) =>
      Promise.all(lengths.map((length) => codeOf(ask(client, { text: 'x'.repeat(length) }))));
  const MIB = 2 ** 20;

  it('are limited to 4 MiB by default', () => same({}, echo, sized(3 * MIB, 5 * MIB), [undefined, 8]));
  it('are not limited by -1', () =>
    same({ server: { maxReceiveMessageLength: -1 } }, echo, sized(9 * MIB), [undefined]));

  it.each([
    { maxReceiveMessageLength: 100 },
    { maxSendMessageLength: 100 },
    { channelOptions: { 'grpc.max_receive_message_length': 100 } },
  ])('are limited on either side by %o', async (limit) => {
    await same({ server: limit, client: {} }, echo, sized(98, 99), [undefined, 8]);
    await same({ client: limit }, echo, sized(98, 99), [undefined, 8]);
  });
});

it('keepalive pings leave a slow call alone', () => {
  const keepalive = {
    keepaliveTimeMs: 20,
    keepaliveTimeoutMs: 20_000,
    keepalivePermitWithoutCalls: 1,
    http2MaxPingsWithoutData: 0,
  };
  return same({ server: { keepalive } }, (note) => timer(70).pipe(map(() => note)), answers, [{ text: 'a' }]);
});

it('compression, a user agent and round robin may be asked for', () => {
  const channelOptions = {
    'grpc.default_compression_algorithm': 2,
    'grpc.primary_user_agent': 'shop/1',
    'grpc.service_config': '{"loadBalancingConfig":[{"round_robin":{}}]}',
  };
  const tell = ({ text }, metadata) => ({
    text: metadata.get('user-agent')[0].split(' ')[0],
    count: text.length,
  });
  const long = (client) => outcomeOf(ask(client, { text: 'x'.repeat(5000) }));
  return same({ client: { channelOptions } }, tell, long, [{ text: 'shop/1', count: 5000 }]);
});

it.each([
  [{}, true],
  [{ gracefulShutdown: true }, false],
])('closing with %o cuts running calls off: %s', async (options, isCutOff) => {
  for (const kind of ['nest', 'ours']) {
    const { app, url } = await startServer(kind, CONTROLLERS, options);
    script.run = (note) => (setImmediate(() => app.close()), timer(300).pipe(map(() => note)));
    expect((await codeOf(ask(await startClient(kind, url)))) !== undefined, kind).toBe(isCutOff);
  }
});

it('the hooks carry metadata from client to server', () => {
  let seen;
  const configure = (app) =>
    app.getTransportServer().setOnProcessingStartHook((transport, context, done) => {
      seen = [transport, context.operationId, context.request, context.getMetadata()['x-id']];
      return done();
    });
  const hooked = async (client) => {
    client.setOnDispatchHook((packet) => (packet.metadata = { 'x-id': packet.pattern }));
    return answers(client).then(() => seen);
  };
  return same({ configure }, echo, hooked, [4, 'Ask', { text: 'a' }, '/zoo.v1.Keeper/Ask']);
});

it('onLoadPackageDefinition may add a service in the style of grpc-js', () => {
  const implementation = {
    census: (call, callback) => call.toArray().then(({ length }) => callback(null, { count: length })),
    listAnimals: (call) => (call.write({ cage: 'a' }), call.end()),
  };
  const onLoadPackageDefinition = (loaded, server) =>
    server.addService(loaded['zoo.v1.Registry'], implementation);
  const calls = (client) => {
    const registry = client.getService('Registry');
    return outcomeOf(concat(registry.census(of({}, {})), registry.listAnimals({})));
  };
  const server = { package: 'google.protobuf', onLoadPackageDefinition };
  return same({ server, client: {} }, echo, calls, [{ count: 2 }, { cage: 'a' }]);
});

describe('what cannot be honoured is refused by name', () => {
  it.each([
    [{ channelOptions: { interceptors: [], 'grpc.http_proxy': 'x' } }, 'interceptors, grpc.http_proxy'],
    [{ credentials: {} }, 'credentials'],
    [{ credentials: { _isSecure: () => true } }, 'credentials'],
    [{ credentials: ServerCredentials.createInsecure(), tls: {} }, 'credentials or the option tls'],
    [{ maxReceiveMessageLength: '4mb' }, 'max_receive_message_length'],
  ])('%o', (options, name) => {
    for (const Side of [GrpcCompatServer, GrpcCompatClient])
      expect(() => new Side({ ...ZOO, ...options })).toThrow(name);
  });

  it('a retry policy, a call option, and a grpc-js client that would leave out TLS', async () => {
    const channelOptions = { 'grpc.service_config': '{"methodConfig":[{"retryPolicy":{}}]}' };
    expect(() => new GrpcCompatClient({ ...ZOO, channelOptions })).toThrow('not for methodConfig');
    const client = new GrpcCompatClient({ ...ZOO, tls: true });
    expect(() => client.getClientByServiceName('Keeper')).toThrow('cannot honour tls');
    expect(await outcomeOf(client.getService('Keeper').ask({}, { host: 'x' }))).toMatchObject({
      details: 'The call option host is not supported',
    });
  });
});
