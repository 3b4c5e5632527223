import { Code, createPromiseClient, DubboError } from '@apachedubbo/dubbo';
import { createDubboTransport, createGrpcTransport, dubboNodeAdapter } from '@apachedubbo/dubbo-node';
import { MethodKind, StringValue } from '@bufbuild/protobuf';
import { createServer } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve } from '../../support/app';
import { listen } from '../../support/wire';
import { protoSource, ProtoStreamsController } from '../support/proto-streams';

const method = (name, kind) => ({ name, kind, I: StringValue, O: StringValue });
const service = {
  typeName: 'interop.api.ProtoStreams',
  methods: { greet: method('Greet', MethodKind.Unary), spell: method('Spell', MethodKind.ServerStreaming) },
};

describe('@apachedubbo/dubbo-node', () => {
  it.each([
    ['the plain form over HTTP/1.1', createDubboTransport, { httpVersion: '1.1' }],
    ['JSON over HTTP/2', createDubboTransport, { httpVersion: '2', useBinaryFormat: false }],
    ['gRPC', createGrpcTransport, { httpVersion: '2' }],
  ])('calls us in %s', async (_name, createTransport, options) => {
    const { url } = await serve(ProtoStreamsController, { protoSource });
    const client = createPromiseClient(service, createTransport({ baseUrl: `http://${url}`, ...options }));
    expect((await client.greet({ value: 'Ada' })).value).toBe('Hi Ada');
  });

  // docs/from-dubbo-js.md gives advice that rests on this.
  it('needs its gRPC transport for our streams and error codes', async () => {
    const { url } = await serve(ProtoStreamsController, { protoSource });
    const clientOf = (createTransport) =>
      createPromiseClient(service, createTransport({ baseUrl: `http://${url}`, httpVersion: '2' }));
    const spell = async (client) => {
      const letters = [];
      for await (const { value } of client.spell({ value: 'ab' })) letters.push(value);
      return letters;
    };
    const [grpc, plain] = [createGrpcTransport, createDubboTransport].map(clientOf);
    expect(await spell(grpc)).toEqual(['a', 'b']);
    await expect(spell(plain)).rejects.toThrow('HTTP 415');
    const missing = { headers: { 'tri-service-group': 'missing' } };
    await expect(grpc.greet({}, missing)).rejects.toThrow(/missing/);
    await expect(plain.greet({}, missing)).rejects.toMatchObject({ rawMessage: 'HTTP 404' });
  });

  it.each([
    ['http', createServer],
    ['grpc', createHttp2Server],
  ])('is called by us over %s', async (protocol, createListener) => {
    const handlers = {
      greet({ value }) {
        if (!value) throw new DubboError('no name', Code.NotFound);
        return { value: `Hi ${value}` };
      },
      async *spell({ value }) {
        for (const letter of value) yield { value: letter };
      },
    };
    const url = await listen(
      createListener(dubboNodeAdapter({ routes: (router) => router.service(service, handlers) })),
    );
    const stub = connect(url, { protoSource, protocol }).getService(service.typeName);
    expect(await all(stub.greet('Ada'))).toEqual(['Hi Ada']);
    expect(await failureOf(stub.greet(''))).toMatchObject({ code: 5, message: 'no name' });
    if (protocol === 'grpc') expect(await all(stub.spell('ab'))).toEqual(['a', 'b']);
  });
});
