import {
  TripleCode,
  TripleError,
  TripleMethod,
  TripleOutbound,
  TripleService,
  TripleStream,
} from 'nestjs-triple';
import { dirname, join } from 'node:path';
import { concat, firstValueFrom as one, map, NEVER, of, reduce, tap } from 'rxjs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve } from '../support/app';
import { run, start } from '../support/process';
import { goTool } from './support/go-tools';

const [INITIAL, TRAILING] = ['x-grpc-test-echo-initial', 'x-grpc-test-echo-trailing-bin'];
const [REQUEST_SIZES, REPLY_SIZES] = [
  [27182, 8, 1828, 45904],
  [31415, 9, 2653, 58979],
];
const payloadOf = (size) => ({ payload: { body: Buffer.alloc(size) } });
const sizeOf = ({ payload }) => payload.body.length;
const asking = (...sizes) => ({ responseParameters: sizes.map((size) => ({ size })) });

function echoMetadata({ metadata, responseHeaders, responseTrailers }) {
  if (metadata.has(INITIAL)) responseHeaders.set(INITIAL, metadata.get(INITIAL));
  if (metadata.has(TRAILING)) responseTrailers.set(TRAILING, metadata.get(TRAILING));
}

function echoStatus({ responseStatus }) {
  if (responseStatus?.code) throw new TripleError(responseStatus.code, responseStatus.message);
}

@TripleService('grpc.testing.TestService')
class TestService {
  @TripleMethod() emptyCall() {}
  @TripleMethod() unaryCall(request, context) {
    echoMetadata(context);
    echoStatus(request);
    return payloadOf(request.responseSize);
  }
  @TripleStream() streamingOutputCall(request) {
    return request.responseParameters.map(({ size }) => payloadOf(size));
  }
  @TripleStream() streamingInputCall(requests) {
    return requests.pipe(
      reduce((sum, request) => sum + sizeOf(request), 0),
      map((aggregatedPayloadSize) => ({ aggregatedPayloadSize })),
    );
  }
  @TripleStream() async *fullDuplexCall(requests, context) {
    echoMetadata(context);
    for await (const request of requests) {
      echoStatus(request);
      yield* this.streamingOutputCall(request);
    }
  }
}

async function expectStatusEcho(stub, message) {
  const request = { responseStatus: { code: 2, message } };
  for (const call of [stub.unaryCall(request), stub.fullDuplexCall([request])])
    expect(await failureOf(call)).toMatchObject({ code: 2, message });
}

const codeOf = async (call) => TripleCode[(await failureOf(call)).code];

/** The client's side of gRPC's core interop cases. */
const CASES = {
  empty_unary: async (stub) => expect(await one(stub.emptyCall({}))).toEqual({}),
  large_unary: async (stub) =>
    expect(sizeOf(await one(stub.unaryCall({ responseSize: 314159, ...payloadOf(271828) })))).toBe(314159),
  client_streaming: async (stub) =>
    expect(await one(stub.streamingInputCall(REQUEST_SIZES.map(payloadOf)))).toEqual({
      aggregatedPayloadSize: 74922,
    }),
  server_streaming: async (stub) =>
    expect((await all(stub.streamingOutputCall(asking(...REPLY_SIZES)))).map(sizeOf)).toEqual(REPLY_SIZES),
  async ping_pong(stub) {
    const requests = new TripleOutbound();
    let turn = 0;
    const play = () =>
      turn < 4
        ? requests.next({ ...asking(REPLY_SIZES[turn]), ...payloadOf(REQUEST_SIZES[turn++]) })
        : requests.complete();
    play();
    expect((await all(stub.fullDuplexCall(requests).pipe(tap(play)))).map(sizeOf)).toEqual(REPLY_SIZES);
  },
  empty_stream: async (stub) => expect(await all(stub.fullDuplexCall([]))).toEqual([]),
  async custom_metadata(stub) {
    const metadata = {
      [INITIAL]: 'test_initial_metadata_value',
      [TRAILING]: Buffer.from([0xab, 0xab, 0xab]),
    };
    const seen = [];
    const options = {
      metadata,
      onHeaders: (headers) => seen.push(headers.get(INITIAL)),
      onTrailers: (trailers) => seen.push(trailers.get(TRAILING)),
    };
    await all(stub.unaryCall({ responseSize: 314159 }, options));
    await all(stub.fullDuplexCall([asking(314159)], options));
    expect(seen).toEqual([...Object.values(metadata), ...Object.values(metadata)]);
  },
  status_code_and_message: (stub) => expectStatusEcho(stub, 'test status message'),
  special_status_message: (stub) =>
    expectStatusEcho(stub, '\t\ntest with whitespace\r\nand Unicode BMP ☺ and non-BMP 😈\t\n'),
  unimplemented_method: async (stub) =>
    expect(await codeOf(stub.unimplementedCall({}))).toBe('UNIMPLEMENTED'),
  unimplemented_service: async (_stub, client) =>
    expect(await codeOf(client.send('grpc.testing.UnimplementedService/UnimplementedCall', {}))).toBe(
      'UNIMPLEMENTED',
    ),
  async cancel_after_begin(stub, client) {
    const aborter = new AbortController();
    await client.connect();
    const code = codeOf(stub.streamingInputCall(NEVER, { signal: aborter.signal }));
    aborter.abort();
    expect(await code).toBe('CANCELLED');
  },
  async cancel_after_first_response(stub) {
    const aborter = new AbortController();
    const call = stub.fullDuplexCall(concat(of(asking(31415)), NEVER), { signal: aborter.signal });
    expect(await codeOf(call.pipe(tap(() => aborter.abort())))).toBe('CANCELLED');
  },
  async timeout_on_sleeping_server(stub, client) {
    await client.connect();
    expect(await codeOf(stub.fullDuplexCall(concat(of(payloadOf(27182)), NEVER), { timeout: 1 }))).toBe(
      'DEADLINE_EXCEEDED',
    );
  },
};

describe("gRPC's core interop cases", () => {
  let program, schema, server, url;
  beforeAll(async () => {
    program = await goTool('./interop');
    schema = { protoPath: undefined, descriptorSet: join(dirname(program), 'testing.binpb') };
    await run(program, ['schema', schema.descriptorSet]);
    server = start(program, ['serve']);
    url = (await server.waitFor(/listening on (.+)/))[1];
  });
  afterAll(() => server?.stop());

  it.each(Object.keys(CASES))('grpc-go calls us: %s', async (name) => {
    expect((await run(program, ['run', (await serve(TestService, schema)).url, name])).stdout).toContain(
      'passed',
    );
  });

  it.each(Object.keys(CASES))('we call grpc-go: %s', (name) => {
    const client = connect(url, schema);
    return CASES[name](client.getService('grpc.testing.TestService'), client);
  });
});
