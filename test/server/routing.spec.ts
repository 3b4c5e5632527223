import { TripleCode, TripleMethod, TripleService } from 'nestjs-triple';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve, serveEcho } from '../support/app';
import { controllerOf } from '../support/kinds';
import { grpcHeaders, http2Session, noteFrame, rawCall, replyOk, scriptedServer } from '../support/wire';

const variant = (options) =>
  controllerOf(() => ({ text: `${options.group ?? ''}:${options.version ?? ''}` }), options);
const answerOf = async (client, options) =>
  (await all(client.getService('test.Echo', options).unary({})))[0].text;

describe('routing', () => {
  it('goes by group and version, and to the unversioned variant for a call that names neither', async () => {
    const variants = [{}, { version: '2.0.0' }, { group: 'blue' }, { group: 'blue', version: '2.0.0' }];
    const { client } = await serveEcho(variants.map(variant));
    expect(await Promise.all(variants.map((options) => answerOf(client, options)))).toEqual([
      ':',
      ':2.0.0',
      'blue:',
      'blue:2.0.0',
    ]);
    expect(await answerOf(client, { group: 'blue', version: '1.0.0' })).toBe('blue:');
  });

  it('gives the only variant to a call that names none, but not to one that names another', async () => {
    const { client } = await serveEcho(variant({ group: 'blue', version: '2.0.0' }));
    expect(await answerOf(client, {})).toBe('blue:2.0.0');
    const error = await failureOf(answerOf(client, { group: 'red', version: '3' }));
    expect(error.code).toBe(TripleCode.UNIMPLEMENTED);
    expect(error.message).toMatch(/test\.Echo.*group "red" and version "3".*blue\/test\.Echo:2\.0\.0/);
  });

  it('tells version 1.0.0 from none where it has both', async () => {
    const { client } = await serveEcho([variant({ version: '1.0.0' }), variant({})]);
    expect([await answerOf(client, {}), await answerOf(client, { version: '1.0.0' })]).toEqual([
      ':',
      ':1.0.0',
    ]);
  });

  it('answers to the Java name of a protobuf service', async () => {
    const protoSource =
      'syntax = "proto3"; package shop; option java_package = "com.acme"; message M {} service Cart { rpc Add(M) returns (M); }';
    @TripleService('shop.Cart')
    class Cart {
      @TripleMethod() add() {
        return {};
      }
    }
    const session = http2Session((await serve(Cart, { protoSource })).url);
    expect((await rawCall(session, grpcHeaders('/com.acme.Cart/add'), noteFrame({}))).status).toBe(0);
  });

  it('does not guess between two versioned variants', async () => {
    const { client } = await serveEcho([variant({ version: '2' }), variant({ version: '3' })]);
    expect((await failureOf(answerOf(client, {}))).message).toContain('no group and no version');
  });

  it('tells apart services of one name in two packages', async () => {
    const protoSource =
      'syntax = "proto3"; package other; message M { string text = 1; } service Echo { rpc Unary(M) returns (M); }';
    @TripleService('other.Echo')
    class Other {
      @TripleMethod() unary() {
        return { text: 'other' };
      }
    }
    const { client } = await serveEcho([variant({}), Other], {
      server: { protoSource },
      client: { protoSource },
    });
    expect([await answerOf(client, {}), (await all(client.send('other.Echo/Unary', {})))[0].text]).toEqual([
      ':',
      'other',
    ]);
  });

  it('takes either first-letter case and an alias, and shows the path of a miss', async () => {
    const session = http2Session((await serve(variant({ alias: 'com.acme.Echo' }))).url);
    const call = (path) => rawCall(session, grpcHeaders(path), noteFrame({}));
    for (const path of ['/test.Echo/Unary', '/test.Echo/unary', '/com.acme.Echo/Unary'])
      expect((await call(path)).status).toBe(0);
    const miss = await call('/test.Echo/UNARY');
    expect(miss).toMatchObject({ status: 12, message: 'Unknown method: "/test.Echo/UNARY"', trailers: {} });
    expect((await call('/no.Such/Unary')).message).toBe('Unknown service: "/no.Such/Unary"');
  });

  it('sends the declared names, or their aliases', async () => {
    const paths = [];
    const client = connect(
      await scriptedServer(
        (stream, headers) => (paths.push(headers[':path']), replyOk(stream, noteFrame({}))),
      ),
    );
    await all(client.getService('test.Echo').unary({}));
    await all(
      client
        .getService('test.Echo', { alias: 'com.acme.Échø', methodAliases: { unary: 'un/ary' } })
        .unary({}),
    );
    expect(paths).toEqual(['/test.Echo/Unary', '/com.acme.%C3%89ch%C3%B8/un%2Fary']);
  });
});
