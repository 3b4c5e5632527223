import { Metadata } from '@grpc/grpc-js';
import { fromJSON } from '@grpc/proto-loader';
import { CacheInterceptor, CacheKey, CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, Inject, Injectable, Module, Param, UseInterceptors } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { GrpcMethod, RpcException, Transport } from '@nestjs/microservices';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import {
  javaInterface,
  TripleClient,
  TripleCode,
  TripleError,
  TripleExceptionFilter,
  TripleMetadata,
  TripleMethod,
  TripleModule,
  TripleService,
} from 'nestjs-triple';
import { parse } from 'protobufjs';
import { mergeMap, NEVER, of, timeout } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, ECHO_PROTO, failureOf, serve, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { callKind, controllerOf, KINDS } from '../support/kinds';
import { freePort, hybridApp } from './hybrid';

const tellsMetadata = controllerOf((_request, { metadata }) => ({
  text: ['a', 'b', 'c'].map((key) => metadata.get(key) ?? '-').join(''),
}));
const textOf = async (call) => (await all(call))[0].text;

describe('a stub', () => {
  it("takes metadata and a deadline where Nest's client does", async () => {
    const { echo, client } = await serveEcho(tellsMetadata);
    for (const metadata of [new Metadata(), new TripleMetadata()]) {
      metadata.set('a', '1');
      for (const kind of KINDS) expect(await textOf(callKind(echo, kind, {}, metadata))).toBe('1--');
      expect(await textOf(echo.unary({}, metadata, { metadata: { b: '2' } }))).toBe('12-');
      expect(await textOf(client.send('test.Echo/Unary', {}, metadata))).toBe('1--');
    }
    const deadline = Date.now() - 1;
    for (const rest of [
      [{ deadline }],
      [undefined, { deadline }],
      [new Metadata(), { deadline: new Date(deadline) }],
    ])
      expect((await failureOf(echo.unary({}, ...rest))).code).toBe(TripleCode.DEADLINE_EXCEEDED);
    expect((await failureOf(echo.unary({}, { deadline: 'soon' }))).message).toContain('deadline must be');
  });

  it('sends the earlier of deadline and timeout', async () => {
    const { echo } = await serveEcho(
      controllerOf((_note, { deadline }) => ({ count: deadline - Date.now() })),
    );
    for (const [deadline, timeout] of [
      [60_000, 600_000],
      [600_000, 60_000],
    ]) {
      const [{ count }] = await all(echo.unary({}, { deadline: Date.now() + deadline, timeout }));
      expect(count > 30_000 && count <= 60_001).toBe(true);
    }
  });

  it("sends what the dispatch hook attaches, under the call's and the client's own", async () => {
    const { echo, client } = await serveEcho(tellsMetadata, { client: { metadata: { b: 'k' } } });
    const patterns = [];
    client.setOnDispatchHook((packet) => {
      patterns.push(packet.pattern);
      packet.metadata = { a: 'h', b: 'h', c: 'h' };
    });
    expect(await textOf(echo.unary({}, { metadata: { c: 'c' } }))).toBe('hkc');
    expect(await textOf(client.send('test.Echo/Unary', {}))).toBe('hkh');
    expect(patterns).toEqual(['/test.Echo/Unary', 'test.Echo/Unary']);
  });

  it('has each method as declared and as proto-loader spells it, and handlers may use either', async () => {
    const names = ['GetURL', 'XMLHttpGet', 'list_all', 'GetV2Item', 'Send2fa', 'A'];
    const protoSource = `syntax = "proto3"; message M { string text = 1; }
      service S { ${names.map((name) => `rpc ${name}(M) returns (M);`).join(' ')} }`;
    @TripleService('S')
    class Spelled {
      @TripleMethod() getUrl() {
        return { text: 'found' };
      }
    }
    const stub = connect((await serve(Spelled, { protoSource })).url, { protoSource }).getService('S');
    for (const [name, { originalName }] of Object.entries(fromJSON(parse(protoSource).root.toJSON()).S)) {
      expect(stub[name]).toBeTypeOf('function');
      expect(stub[originalName]).toBe(stub[name]);
    }
    expect(await textOf(stub.getURL({}))).toBe('found');
    expect(Object.keys(stub)).toHaveLength(names.length);
  });
});

it("a processing hook reads the call's single text headers", async () => {
  const { echo, server } = await serveEcho(EchoController);
  let seen;
  server.setOnProcessingStartHook((_id, context, done) => ((seen = context.getMetadata()), done()));
  await all(echo.unary({}, { metadata: { 'X-Id': '7', many: ['1', '2'], 'raw-bin': Buffer.of(1) } }));
  expect(seen).toEqual({ 'x-id': '7' });
});

it("grpc-js's Metadata in an RpcException is sent, and RxJS's timeout is a deadline", async () => {
  const metadata = new Metadata();
  metadata.set('user', 'ada');
  const { echo, logs } = await serveEcho(
    controllerOf((_note, _context, kind) => {
      if (kind === 'unary') throw new RpcException({ code: 5, message: 'missing', metadata });
      return NEVER.pipe(timeout(1));
    }),
  );
  expect((await failureOf(echo.unary({}))).metadata.get('user')).toBe('ada');
  expect((await failureOf(echo.serverStream({}))).code).toBe(TripleCode.DEADLINE_EXCEEDED);
  expect(logs).toEqual([]);
});

it('registerAsync takes a class, or an existing provider', async () => {
  const { url } = await serve(EchoController);
  @Injectable()
  class Options {
    constructor(@Inject('URL') private readonly url) {}
    async createClientOptions() {
      return { url: this.url, protoPath: ECHO_PROTO };
    }
  }
  const URL = { provide: 'URL', useValue: url };
  @Module({ providers: [Options, URL], exports: [Options] })
  class Settings {}
  for (const how of [
    { useClass: Options, extraProviders: [URL] },
    { useExisting: Options, imports: [Settings] },
  ]) {
    const module = await Test.createTestingModule({
      imports: [TripleModule.registerAsync([{ name: 'C', ...how }])],
    }).compile();
    expect(await textOf(module.get('C').send('test.Echo/Unary', { text: 'a' }))).toBe('a');
    await module.close();
  }
  expect(() => TripleModule.registerAsync([{ name: 'C' }])).toThrow(
    'needs useFactory, useClass or useExisting',
  );
});

describe('two servers in one application', () => {
  const protoSource =
    'syntax = "proto3"; package admin; message M {} service Keys { rpc Rotate(M) returns (M); }';
  const internal = { protoPath: undefined, protoSource };
  const keysOf = (service) => {
    @TripleService(service)
    class Keys {
      @TripleMethod() rotate() {}
    }
    return Keys;
  };
  const codeOf = (call) =>
    all(call).then(
      () => TripleCode.OK,
      ({ code }) => code,
    );

  it('each serve their own schema', async () => {
    const { urls } = await hybridApp({ controllers: [EchoController, keysOf('admin.Keys')] }, [{}, internal]);
    const codes = urls.flatMap((url) =>
      ['test.Echo/Unary', 'admin.Keys/Rotate'].map((path) =>
        codeOf(connect(url, { protoSource }).send(path, {})),
      ),
    );
    const { OK, UNIMPLEMENTED } = TripleCode;
    expect(await Promise.all(codes)).toEqual([OK, UNIMPLEMENTED, UNIMPLEMENTED, OK]);
  });

  it('fail to start for a service that neither knows, whatever another application serves', async () => {
    await expect(hybridApp({ controllers: [keysOf('admin.Kyes')] }, [{}, internal])).rejects.toThrow(
      'Keys.rotate: Unknown service "admin.Kyes"',
    );
    const controller = keysOf('admin.Keys');
    await serve(controller, internal);
    await expect(serve(controller)).rejects.toThrow('Unknown service "admin.Keys"');
  });

  it('share out services that bring their own schema by the option services', async () => {
    const Keys = javaInterface('admin.Keys', { rotate: { params: [], returns: 'void' } });
    const controllers = [EchoController, keysOf(Keys)];
    const { urls } = await hybridApp({ controllers }, [{ services: ['test.Echo'] }, { services: [Keys] }]);
    const codes = await Promise.all(urls.map((url) => codeOf(connect(url).getService(Keys).rotate())));
    expect(codes).toEqual([TripleCode.UNIMPLEMENTED, TripleCode.OK]);
    await expect(serve(controllers, { services: ['admin.Kyes'] })).rejects.toThrow(
      'services lists "admin.Kyes"',
    );
  });
});

it('a @GrpcMethod handler gets a warning, unless a gRPC server is there for it', async () => {
  @Controller()
  class Old {
    @GrpcMethod('Echo') unary() {}
  }
  expect((await serve(Old)).logs).toEqual([expect.stringMatching(/Echo\/Unary.*"nestjs-triple\/grpc"/)]);
  const options = { url: `127.0.0.1:${await freePort()}`, package: 'test', protoPath: ECHO_PROTO };
  const others = [{ transport: Transport.GRPC, options }];
  expect((await hybridApp({ controllers: [Old, EchoController] }, [{}], { others })).logs).toEqual([]);
});

describe.each([ExpressAdapter, FastifyAdapter])('beside $name', (Adapter) => {
  it('CacheInterceptor caches, also where it sets X-Cache on the context as version 3 does', async () => {
    @Injectable()
    class SetsHeader extends CacheInterceptor {
      @Inject(HttpAdapterHost) host;
      setHeadersWhenHttp(context, value) {
        this.host.httpAdapter.setHeader(
          context.switchToHttp().getResponse(),
          'X-Cache',
          value ? 'HIT' : 'MISS',
        );
      }
    }
    let count = 0;
    @TripleService('test.Echo')
    class Cached {
      @TripleMethod() @CacheKey('a') @UseInterceptors(CacheInterceptor) unary() {
        return { count: ++count };
      }
      @TripleMethod() @CacheKey('b') @UseInterceptors(SetsHeader) idempotent() {
        return { count: ++count };
      }
    }
    const metadata = { imports: [CacheModule.register()], controllers: [Cached] };
    const echo = connect((await hybridApp(metadata, [{}], { adapter: new Adapter() })).urls[0]).getService(
      'test.Echo',
    );
    const counts = [];
    for (const method of ['unary', 'unary', 'idempotent', 'idempotent'])
      counts.push((await all(echo[method]({})))[0].count);
    expect(counts).toEqual([1, 1, 2, 2]);
  });

  it('TripleExceptionFilter gives the matching status, and leaves Triple calls alone', async () => {
    let client: TripleClient = undefined;
    @Controller()
    class Gateway {
      @Get(':code') get(@Param('code') code) {
        return of({ count: TripleCode[code] }).pipe(mergeMap(client.getService('test.Echo').unary));
      }
    }
    const failing = controllerOf(({ count }) => Promise.reject(new TripleError(count, 'the reason')));
    const { urls, web, logs } = await hybridApp({ controllers: [Gateway, failing] }, [{}], {
      adapter: new Adapter(),
      configure: (app) => app.useGlobalFilters(new TripleExceptionFilter()),
    });
    client = connect(urls[0]);
    for (const [code, statusCode, message = 'the reason'] of [
      ['INVALID_ARGUMENT', 400],
      ['UNAUTHENTICATED', 401],
      ['NOT_FOUND', 404],
      ['RESOURCE_EXHAUSTED', 429],
      ['UNIMPLEMENTED', 501, 'Not Implemented'],
      ['UNAVAILABLE', 503, 'Service Unavailable'],
      ['DEADLINE_EXCEEDED', 504, 'Gateway Timeout'],
    ]) {
      const response = await fetch(`${web}/${code}`);
      expect([response.status, await response.json()]).toEqual([statusCode, { statusCode, code, message }]);
    }
    expect(logs).toContain('UNAVAILABLE: the reason');
  });
});
