import { consume, javaInterface, TripleCode } from 'nestjs-triple';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { closeAfterTest, connect, failureOf, serve } from '../support/app';
import { grpcClient, grpcServer } from '../support/grpc-js';
import { controllerOf } from '../support/kinds';
import { longLink } from '../support/long-link.cjs';
import { run, start } from '../support/process';
import { eventually, never } from '../support/time';
import { listen } from '../support/wire';
import { startJavaPeer } from './java/java-peer';
import { goTool } from './support/go-tools';

const MIB = 2 ** 20;
const NOTE = { data: Buffer.alloc(MIB / 16) };
const TIMEOUT = 60_000;

async function afar(url) {
  return listen(longLink(Number(url.split(':').at(-1)), 100).server);
}

/** One stream must go on while its window grows, and again when stalled streams make it shrink. */
async function growAndShrink(client, download) {
  const errors = [];
  const read = (replies, work) => {
    const subscription = replies.pipe(consume(work)).subscribe({ error: (error) => errors.push(error) });
    closeAfterTest(() => subscription.unsubscribe());
  };
  await client.connect();
  const session = client.unwrap();
  const window = () => session.localSettings.initialWindowSize;
  let taken = 0;
  read(download, () => void taken++);
  await eventually(() => expect(window()).toBeGreaterThanOrEqual(4 * MIB), TIMEOUT);
  const grown = window();
  for (let stalled = 0; stalled < 24; stalled++) read(download, never);
  await eventually(() => expect(window()).toBeLessThan(grown), TIMEOUT);
  const before = taken;
  await eventually(() => expect(taken).toBeGreaterThan(before + 100), TIMEOUT);
  expect([errors, session.closed]).toEqual([[], false]);
}

function flood(stream) {
  const fill = () => {
    while (stream.write(NOTE));
  };
  stream.on('drain', fill).on('error', () => undefined);
  fill();
}

describe('grpc-go at its defaults', () => {
  let schema, server, url;
  beforeAll(async () => {
    const program = await goTool('./interop');
    schema = { protoPath: undefined, descriptorSet: join(dirname(program), 'long-link.binpb') };
    await run(program, ['schema', schema.descriptorSet]);
    server = start(program, ['serve']);
    url = (await server.waitFor(/listening on (.+)/))[1];
  });
  afterAll(() => server?.stop());
  const replies = (client, responseParameters) =>
    client.getService('grpc.testing.TestService').streamingOutputCall({ responseParameters });

  it('follows our windows', async () => {
    const client = connect(await afar(url), schema);
    await growAndShrink(client, replies(client, Array(50_000).fill({ size: MIB / 16 })));
  });

  it('does object to frequent pings', async () => {
    const client = connect(url, { ...schema, keepaliveInterval: 20 });
    expect(await failureOf(replies(client, [{ intervalUs: 60e6 }]))).toMatchObject({
      code: TripleCode.UNAVAILABLE,
      message: expect.stringContaining('too_many_pings'),
    });
  });
});

describe('grpc-js at its defaults', () => {
  it('follows our windows as a server', async () => {
    const client = connect(await afar(await grpcServer({ serverStream: flood })));
    await growAndShrink(client, client.getService('test.Echo').serverStream({}));
  });

  it('follows our windows as a client', async () => {
    const link = longLink((await serve(controllerOf((notes) => notes.pipe(consume(read))))).port, 100);
    let [taken, isStalled] = [0, false];
    const read = () => (isStalled ? never() : void taken++);
    const call = grpcClient(await listen(link.server)).bidi();
    closeAfterTest(() => call.cancel());
    flood(call);
    await eventually(() => expect(taken).toBeGreaterThan(16 * 24), TIMEOUT);
    isStalled = true;
    // More than a first window is let in, beyond what has been read.
    await eventually(() => expect(link.delivered.upload - (taken * MIB) / 16).toBeGreaterThan(1.5 * MIB));
  });
});

it('Dubbo Java follows our windows', async () => {
  const Flow = javaInterface('interop.api.Flow', {
    flood: { params: ['String'], returns: 'byte[]', stream: 'server' },
  });
  const peer = await startJavaPeer('3.3', ['tri']);
  closeAfterTest(() => peer.stop());
  const client = connect(await afar(peer.urls.tri));
  await growAndShrink(client, client.getService(Flow).flood(''));
}, 180_000);
