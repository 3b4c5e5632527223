import {
  genericService,
  JavaException,
  javaInterface,
  TripleMethod,
  TripleService,
  TripleStream,
} from 'nestjs-triple';
import { createServer } from 'node:net';
import { lastValueFrom as one } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve } from '../../support/app';
import { dubboFrame, rawPeer, text } from '../../support/dubbo-wire';
import { eventually } from '../../support/time';
import { listen } from '../../support/wire';
import { Catalog, CatalogController, RECEIVED_SAMPLE, SAMPLE } from './catalog';
import { FAULTS } from './forms';
import { Faults } from './recorded';

/** A dubbo:// provider that gives every call this reply. `requests` has what it was sent. */
async function provider(flags, status, reply) {
  const requests = [];
  const answer = (socket, request) => {
    const frame = dubboFrame(flags, request.readUInt32BE(8), reply);
    requests.push({ serialization: request[2] & 0x1f, body: request.toString('latin1', 16) });
    socket.write(frame.fill(status, 3, 4));
  };
  const server = createServer((socket) =>
    socket.on('error', () => {}).on('data', (request) => answer(socket, request)),
  );
  return { url: `dubbo://${await listen(server)}`, requests };
}

const NO_VALUE = Buffer.from([0x92]);

describe("a call's serialization", () => {
  const Bare = javaInterface('a.B', { pick: { returns: 'java.util.List<a.User>' } });

  it.each([
    ['', {}, {}, 2],
    ['?prefer.serialization=fastjson2,hessian2', {}, {}, 23],
    ['?prefer.serialization=kryo,fastjson2', {}, {}, 23],
    ['?prefer.serialization=hessian2,fastjson2&serialization=fastjson2', {}, {}, 2],
    ['?serialization=fastjson2', {}, {}, 23],
    ['?serialization=kryo', {}, {}, 2],
    ['', { serialization: 'fastjson2' }, {}, 23],
    ['?prefer.serialization=fastjson2', { serialization: 'hessian2' }, {}, 2],
    ['', { serialization: 'hessian2' }, { serialization: 'fastjson2' }, 23],
  ])(
    'for a URL that ends in "%s", a client with %j and a stub with %j is number %i',
    async (query, client, stub, id) => {
      const { url, requests } = await provider(2, 20, NO_VALUE);
      await one(
        connect(url + query, client)
          .getService(Catalog, stub)
          .pick(),
      );
      expect(requests).toMatchObject([{ serialization: id }]);
    },
  );

  it('stays Hessian for a definition that declares none of its classes', async () => {
    const { url, requests } = await provider(2, 20, NO_VALUE);
    await one(connect(`${url}?prefer.serialization=fastjson2`).getService(Bare).pick());
    expect(requests).toMatchObject([{ serialization: 2 }]);
  });

  it("does not decide the reply's", async () => {
    const { url } = await provider(23, 40, Buffer.from('000000034b6e6f', 'hex'));
    expect((await failureOf(connect(url).getService(Catalog).pick())).message).toBe('no');
  });

  it('is taken from the bytes of a Triple reply that names the wrong one', () => {
    const { response } = Catalog.schema({})
      .methods.find(({ localName }) => localName === 'pick')
      .codec('proto');
    const wrapper = (name, value) =>
      Buffer.from([0x0a, name.length, ...Buffer.from(name), 0x12, value.length, ...value]);
    expect(response.decode(wrapper('hessian4', Buffer.from('000000034b6e6f', 'hex')))).toBe('no');
    expect(response.decode(wrapper('fastjson2', text('no')))).toBe('no');
  });
});

describe.each(['tri', 'dubbo'])('fastjson2 over %s', (protocol) => {
  const clientOf = async (controller) =>
    connect(`${protocol}://${(await serve(controller, { dubbo: true })).url}?serialization=fastjson2`);

  it('carries every type, exceptions, attachments and generic calls', async () => {
    const client = await clientOf(CatalogController);
    const catalog = client.getService(Catalog);
    expect(await one(catalog.verify(SAMPLE))).toEqual(RECEIVED_SAMPLE);
    expect(await failureOf(catalog.order('declared'))).toMatchObject({
      message: 'no ink',
      fields: { missing: '3' },
      cause: { message: 'empty' },
    });
    expect(await one(catalog.trace({ metadata: { traceId: 't1' } }))).toBe('traceId=t1');
    expect(
      await one(client.getService(genericService(Catalog.name)).$invoke('paint', null, [{ id: 9 }, 'RED'])),
    ).toMatchObject({ class: 'interop.api.Item', id: '9', colour: 'RED' });
  });

  it("carries an exception's own message field, by a module that the released generator wrote", async () => {
    const { className, message } = FAULTS.messageField;
    @TripleService(Faults)
    class Failing {
      @TripleMethod() fail() {
        throw new JavaException(className, message);
      }
    }
    expect(await failureOf((await clientOf(Failing)).getService(Faults).fail(''))).toMatchObject({
      className,
      message,
      fields: { message },
    });
  });

  it('a handler that returns its Object argument returns its Java type', async () => {
    const { url } = await serve(CatalogController, { dubbo: true });
    const catalog = connect(`${protocol}://${url}`, {
      serialization: 'fastjson2',
      tagValues: true,
    }).getService(Catalog);
    for (const [$class, $value] of [
      ['java.lang.Float', 2],
      ['java.math.BigDecimal', '1.50'],
      ['interop.api.Colour', 'RED'],
    ])
      expect(await one(catalog.any({ $class, $value }))).toEqual({ $class, $value });
  });
});

it('a streamed request that was written before its provider was known goes in what that prefers', async () => {
  const Relay = javaInterface('a.Relay', {
    relay: { params: ['Object'], returns: 'Object', stream: 'bidi' },
  });
  @TripleService(Relay)
  class Relayer {
    @TripleStream() relay(values) {
      return values;
    }
  }
  const client = connect(
    `tri://${(await serve(Relayer, { tagValues: true })).url}?prefer.serialization=fastjson2`,
    { tagValues: true },
  );
  // Only fastjson2 tells a Short from an Integer.
  const sent = [
    { $class: 'java.math.BigDecimal', $value: '1.50' },
    { $class: 'java.lang.Short', $value: 2 },
  ];
  expect(await all(client.getService(Relay).relay(sent))).toEqual(sent);
});

it('a client answers a heartbeat in fastjson2, and leaves on the read-only event', async () => {
  let [received, hasEnded] = ['', false];
  const server = createServer((socket) => {
    socket.on('data', (chunk) => (received += chunk.toString('hex'))).on('end', () => (hasEnded = true));
    socket.write(dubboFrame(0xf7, 7, Buffer.from('00000001af', 'hex')));
    socket.once('data', () => socket.write(dubboFrame(0xb7, 8, Buffer.from('000000024a52', 'hex'))));
  });
  await connect(`dubbo://${await listen(server)}`).connect();
  await eventually(() => expect(hasEnded).toBe(true));
  expect(received).toMatch(/dabb371400000000000000070000000500000001af$/);
});

describe('a dubbo:// server', () => {
  it('answers a heartbeat and a broken request in their serialization', async () => {
    const { socket, frames } = rawPeer((await serve(CatalogController, { dubbo: true })).port);
    socket.write(
      Buffer.concat([
        dubboFrame(0xf7, 1, Buffer.from('00000001af', 'hex')),
        dubboFrame(0xd7, 2, Buffer.alloc(5)),
      ]),
    );
    await eventually(() => expect(frames).toHaveLength(2));
    expect(frames).toMatchObject([
      { flags: 0x37, status: 20, text: '\0\0\0\x01\xaf' },
      { flags: 0x17, status: 40, text: expect.stringContaining('not valid fastjson2') },
    ]);
  });

  it('sends no attachments to a consumer from before they were read', async () => {
    const { socket, frames } = rawPeer((await serve(CatalogController, { dubbo: true })).port);
    socket.write(
      dubboFrame(
        0xc2,
        1,
        Buffer.concat([...['2.6.2', Catalog.name, '0.0.0', 'pick', ''].map(text), Buffer.from('HZ')]),
      ),
    );
    await eventually(() => expect(frames).toMatchObject([{ text: '\x91\x04none' }]));
  });

  it('keeps an object attachment that has no text', async () => {
    const Probe = javaInterface('a.Probe', { read: { returns: 'String' } });
    @TripleService(Probe)
    class Prober {
      @TripleMethod() read({ metadata }) {
        return `${metadata.getObject('self').length} ${metadata.get('self')}`;
      }
    }
    const { socket, frames } = rawPeer((await serve(Prober, { dubbo: true })).port);
    const holdsItself = Buffer.from([0x48, ...text('self'), 0x79, 0x51, 0x91, 0x5a]);
    socket.write(
      dubboFrame(
        0xc2,
        1,
        Buffer.concat([...['2.0.2', Probe.name, '0.0.0', 'read', ''].map(text), holdsItself]),
      ),
    );
    await eventually(() =>
      expect(frames).toMatchObject([{ text: expect.stringContaining('1 [an object that is too large') }]),
    );
  });
});
