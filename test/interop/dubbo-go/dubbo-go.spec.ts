import { TripleCode } from 'nestjs-triple';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Catalog, CatalogController } from '../../schema/java/catalog';
import { all, connect, failureOf, serve } from '../../support/app';
import { freePort } from '../../support/process';
import { goProgram } from '../support/build';
import { startCheckedPeer } from '../support/checked-peer';
import { checkProtoStreams, protoSource, ProtoStreamsController } from '../support/proto-streams';

describe('dubbo-go', () => {
  let peer, url;
  beforeAll(async () => {
    const program = await goProgram(join(import.meta.dirname, 'peer'));
    const port = await freePort();
    url = `tri://127.0.0.1:${port}`;
    peer = await startCheckedPeer(program, [String(port)]);
  });
  afterAll(() => peer?.stop());

  it('we call its protobuf methods', () => checkProtoStreams(connect(url, { protoSource })));

  it('we call it in wrapper mode', async () => {
    expect(
      await all(
        connect(url)
          .getService(Catalog)
          .pickBoth('汉😀', 2n ** 60n),
      ),
    ).toEqual(['both 汉😀 1152921504606846976']);
  });

  it.each(['grpc', 'http'])('we read its business error over %s', async (protocol) => {
    const stub = connect(url, { protoSource, protocol }).getService('interop.api.ProtoStreams');
    expect(await all(stub.greet('Ada'))).toEqual(['Hi Ada']);
    expect(await failureOf(stub.greet(''))).toMatchObject({
      code: TripleCode.UNKNOWN,
      message: expect.stringContaining('no name'),
    });
  });

  it.each([
    ['protobuf', ProtoStreamsController],
    ['interface', CatalogController],
  ])('it calls us: %s', async (name, controller) => {
    expect(await peer.check(name, `tri://${(await serve(controller, { protoSource })).url}`)).toBe('passed');
  });
});
