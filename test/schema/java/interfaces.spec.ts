import { UseGuards } from '@nestjs/common';
import {
  Demand,
  genericService,
  JavaException,
  javaInterface,
  TripleCode,
  TripleMethod,
  TripleService,
  TripleStream,
  withDemand,
} from 'nestjs-triple';
import { lastValueFrom as one } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { endless, ONE_HOP, WINDOW } from '../../flow/stalls';
import { all, connect, failureOf, serve } from '../../support/app';
import { grpcServer } from '../../support/grpc-js';
import { plateau } from '../../support/time';
import { frame, grpcHeaders, http2Session, noteFrame, rawCall } from '../../support/wire';
import { Catalog, CatalogController, RECEIVED_SAMPLE, SAMPLE } from './catalog';

const Users = javaInterface('com.acme.UserService', {
  find: { params: ['long', 'java.lang.String'], returns: 'com.acme.User' },
});

@TripleService(Users)
class UsersController {
  @TripleMethod() find(id, region, context) {
    return { id, region, method: context.method };
  }
}

const clientOf = async (controller, options = {}) =>
  connect((await serve(controller, { protoPath: undefined })).url, options);

describe('a Java interface', () => {
  it('needs neither a .proto nor declared classes', async () => {
    const client = await clientOf(UsersController);
    expect(await one(client.getService(Users).find('42', 'eu', { timeout: 5000 }))).toEqual({
      id: '42',
      region: 'eu',
      method: 'find',
    });
    expect(await one(client.send({ service: Users, method: 'find' }, [7, null]))).toMatchObject({
      id: '7',
      region: null,
    });
  });

  it('carries every type, and its exceptions', async () => {
    const catalog = (await clientOf(CatalogController)).getService(Catalog);
    expect(await one(catalog.verify(SAMPLE))).toEqual(RECEIVED_SAMPLE);
    const error = await failureOf(catalog.order('declared'));
    expect(error).toBeInstanceOf(JavaException);
    expect(error).toMatchObject({
      className: 'interop.api.OutOfStock',
      fields: { missing: '3' },
      cause: { message: 'empty' },
    });
  });

  it.each([
    [(catalog) => catalog.pickNumber(2 ** 31), 'pick[0]: expected an integer'],
    [(catalog) => catalog.pickBoth('x', null), 'pick[1]: expected a long, got null'],
    [(catalog) => catalog.paint({ next: { id: 'x' } }, 'RED'), 'paint[0].next.id: expected a 64-bit integer'],
    [(catalog) => catalog.paint({}, 'BLUE'), 'paint[1]: expected one of RED, GREEN'],
    [
      (catalog) => catalog.verify({ localDate: '31/01/2024' }),
      'verify[0].localDate: expected text such as "2024-01-31"',
    ],
  ])('refuses a value that does not fit (%#)', async (call, message) => {
    expect(await failureOf(call(connect('127.0.0.1:1').getService(Catalog)))).toMatchObject({
      code: 3,
      message: expect.stringContaining(message),
    });
  });

  it('with a mistake fails where it is written', () => {
    expect(() => javaInterface('a.B', { call: { params: ['List<'] } })).toThrow(
      'Invalid definition of a.B.call: Cannot read the Java type "List<"',
    );
  });

  it('is reached by plain JSON, overloads too', async () => {
    const { url } = await serve(CatalogController);
    const post = async (method, body) =>
      (
        await fetch(`http://${url}/interop.api.Catalog/${method}`, {
          method: 'POST',
          body,
          headers: { 'content-type': 'application/json' },
        })
      ).json();
    const picks = await Promise.all(
      ['["Dubbo"]', '"Dubbo"', '[7]', '[]', '["x", "9007199254740993"]'].map((body) => post('pick', body)),
    );
    expect(picks).toEqual(['text Dubbo', 'text Dubbo', 'int 7', 'none', 'both x 9007199254740993']);
    expect(await post('paint', '[{"id": 1}, "RED"]')).toEqual({ id: '1', colour: 'RED' });
    expect(await post('order', '["declared"]')).toEqual({ status: 70, code: 'unknown', message: 'no ink' });
  });

  it("takes generic calls through the target's guards, and answers $echo", async () => {
    @TripleService(Users)
    @UseGuards({ canActivate: (context) => context.switchToRpc().getData()[1] !== 'secret' })
    class Guarded extends UsersController {}
    const generic = (await clientOf(Guarded)).getService(genericService(Users.name));
    expect(await one(generic.$invoke('find', ['long', 'String'], ['42', 'eu']))).toEqual({
      class: 'com.acme.User',
      id: '42',
      region: 'eu',
      method: 'find',
    });
    expect((await failureOf(generic.$invoke('find', null, [1, 'secret']))).code).toBe(
      TripleCode.PERMISSION_DENIED,
    );
    expect(await failureOf(generic.$invoke('lose', [], []))).toMatchObject({
      code: TripleCode.UNIMPLEMENTED,
      message: 'Unknown method: "lose()"',
    });
    expect(await one(generic.$echo({ a: [1] }))).toEqual({ a: [1] });
  });

  it('keeps demand on streams, also where the first message picks the overload', async () => {
    const NOTE = 'java.util.Map<String, Object>';
    const Feed = javaInterface('a.Feed', {
      feed: { params: ['int'], returns: 'int' },
      relay: { name: 'feed', params: [NOTE], returns: NOTE, stream: 'bidi' },
    });
    @TripleService(Feed)
    class Relay {
      @TripleStream() relay(notes) {
        return notes;
      }
    }
    const [source, counts] = [endless(), []];
    const feed = connect((await serve(Relay, WINDOW)).url, WINDOW).getService(Feed);
    feed
      .relay(source.generate())
      .pipe(withDemand(new Demand(3)))
      .subscribe({ next: ({ count }) => counts.push(count), error() {} });
    expect(await plateau(() => source.produced)).toBeLessThan(2 * ONE_HOP);
    expect(counts).toEqual([0, 1, 2]);
  });
});

describe('the wrapper', () => {
  const methods = { twice: { params: ['String'], returns: 'String' } };
  const json = {
    name: 'fastjson',
    encode: (value) => Buffer.from(JSON.stringify(value)),
    decode: (bytes) => JSON.parse(bytes),
  };
  const [Plain, WithJson] = [
    javaInterface('a.Twice', methods),
    javaInterface('a.Twice', methods, { serializations: [json] }),
  ];
  function controllerFor(definition) {
    @TripleService(definition)
    class Twice {
      @TripleMethod() twice(text) {
        return text + text;
      }
    }
    return Twice;
  }

  it('names its serialization, and the reply follows it', async () => {
    const client = await clientOf(controllerFor(WithJson));
    for (const definition of [Plain, WithJson])
      expect(await all(client.getService(definition).twice('a'))).toEqual(['aa']);
    const error = await failureOf((await clientOf(controllerFor(Plain))).getService(WithJson).twice('a'));
    expect(error.message).toMatch(/"fastjson" is not supported.*prefer\.serialization=hessian2/);
  });

  it("comes under the specification's content type too, and is told apart from plain protobuf", async () => {
    const { url } = await serve(controllerFor(Plain));
    const session = http2Session(url);
    const headers = grpcHeaders('/a.Twice/twice', { 'content-type': 'application/triple+wrapper' });
    const { body } = await rawCall(session, headers, frame(Buffer.from('\n\x08hessian4\x12\x02\x01a')));
    expect(String(body)).toContain('\x08hessian4\x12\x03\x02aa');
    expect((await rawCall(session, headers, noteFrame({ text: 'two words' }))).message).toContain(
      "not Triple's wrapper",
    );
    const asJava = javaInterface('test.Echo', { Unary: { returns: 'String' } });
    const protobuf = connect(
      await grpcServer({ unary: (_call, reply) => reply(null, { text: 'two words' }) }),
    );
    expect((await failureOf(protobuf.getService(asJava).Unary())).message).toContain('wrapper');
  });
});
