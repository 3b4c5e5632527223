import { Inject, Module } from '@nestjs/common';
import { MessagePattern, Transport } from '@nestjs/microservices';
import { Test } from '@nestjs/testing';
import { TripleClient, TripleMethod, TripleModule, TripleServer, TripleService } from 'nestjs-triple';
import { describe, expect, it } from 'vitest';
import { Catalog } from '../schema/java/catalog';
import { closeAfterTest, serve } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { captureLogs } from '../support/logs';

describe('a service class gets a warning', () => {
  it('if it is listed under providers', async () => {
    expect((await serve([], {}, { providers: [EchoController] })).logs).toEqual([
      expect.stringMatching(/^EchoController does not serve test.Echo.*under controllers$/),
    ]);
  });

  it('but not if it is a controller too', async () => {
    expect((await serve(EchoController, {}, { providers: [EchoController] })).logs).toEqual([]);
  });

  it('if it has no handler', async () => {
    @TripleService('test.Echo')
    class Bare {
      unary() {}
    }
    expect((await serve(Bare)).logs).toEqual([
      expect.stringMatching(/^Bare does not serve test.Echo.*no handler/),
    ]);
  });

  it('for each method of the schema that lacks its decorator, and that nothing else handles', async () => {
    class Base {
      serverStream() {}
    }
    @TripleService('test.Echo')
    class Forgetful extends Base {
      @TripleMethod('test.Echo', 'Unary') answer() {}
      unary() {}
      Bidi() {}
      @MessagePattern('other', Transport.TCP) clientStream() {}
      helper() {}
    }
    expect((await serve(Forgetful)).logs).toEqual([
      'Forgetful.Bidi has no @TripleStream(), so test.Echo/Bidi answers UNIMPLEMENTED',
      'Forgetful.serverStream has no @TripleStream(), so test.Echo/ServerStream answers UNIMPLEMENTED',
    ]);
  });
});

describe('TripleModule', () => {
  const client = (name, service = Catalog) => ({ name, url: '127.0.0.1:1', services: [service] });
  const feature = (...imports) => ({ module: class Feature {}, imports });

  async function warningsOf(...imports) {
    const logs = captureLogs();
    const module = await Test.createTestingModule({ imports }).compile();
    await module.close();
    return logs.filter((line) => line.startsWith('warn'));
  }

  it.each([
    ['in one call', () => [TripleModule.register([client('EAST'), client('WEST')])]],
    ['in two calls', () => [TripleModule.register(client('EAST')), TripleModule.register(client('WEST'))]],
  ])('warns of one service under two clients %s', async (_title, imports) => {
    expect(await warningsOf(...imports())).toEqual([
      expect.stringContaining(
        `${Catalog.name} is listed in the services of more than one client (EAST, WEST)`,
      ),
    ]);
  });

  it('is silent where each module, or each variant, has one client', async () => {
    expect(
      await warningsOf(
        TripleModule.register({ ...client('GLOBAL'), isGlobal: true }),
        feature(TripleModule.register(client('EAST'))),
        feature(TripleModule.register([client('WEST'), client('BLUE', { service: Catalog, group: 'blue' })])),
      ),
    ).toEqual([]);
  });

  it.each([
    ['register', { name: 'ONE', url: '127.0.0.1:1', isGlobal: true }],
    ['registerAsync', { name: 'ONE', useFactory: () => ({ url: '127.0.0.1:1' }), isGlobal: true }],
  ])('%s takes one object', async (method, options) => {
    class User {
      constructor(@Inject('ONE') readonly client) {}
    }
    @Module({ providers: [User] })
    class Users {}
    const logs = captureLogs();
    const module = await Test.createTestingModule({
      imports: [TripleModule[method](options), Users],
    }).compile();
    closeAfterTest(() => module.close());
    expect(module.get(User).client).toBeInstanceOf(TripleClient);
    expect(logs.filter((line) => line.startsWith('warn'))).toEqual([]);
  });

  it('says what it takes', () => {
    expect(() => TripleModule.register(undefined)).toThrow('the options of a client, or a list');
  });
});

it.each([
  [TripleServer, 'port', /Use url, as in/],
  [TripleServer, 'host', /Use url, as in/],
  [TripleServer, 'package', /leave it out$/],
  [TripleServer, 'loader', /GrpcCompatServer/],
  [TripleServer, 'maxReceiveMessageLength', /Use maxMessageBytes$/],
  [TripleServer, 'retryAttempts', /another of Nest's transports/],
  [TripleClient, 'retryAttempts', /Use retries$/],
  [TripleClient, 'ulr', /The nearest is url$/],
  [TripleClient, 'colour', /is ignored$/],
])('the hint for an unknown option is a related one, or none (%#)', (Class, key, hint) => {
  const logs = captureLogs();
  new Class({ [key]: 1 });
  expect(logs).toEqual([expect.stringMatching(hint)]);
});
