import { TripleMethod, TripleService } from 'nestjs-triple';
import { resolve } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { closeAfterTest, serve } from '../support/app';
import { freePort, run, start } from '../support/process';
import { goTool } from './support/go-tools';

let grpcurl;
beforeAll(async () => {
  const program = await goTool('github.com/fullstorydev/grpcurl/cmd/grpcurl');
  grpcurl = async (...args) => (await run(program, ['-plaintext', ...args])).stdout;
});

it('grpcurl lists, describes and calls the sample through reflection alone', async () => {
  const sample = start(process.execPath, [resolve(import.meta.dirname, '../../.cache/sample/shop/main.js')], {
    env: { ...process.env, PORT: await freePort() },
  });
  closeAfterTest(sample.stop);
  const [, url] = await sample.waitFor(/listening on (.+)/);
  expect(await grpcurl(url, 'list')).toMatch(/grpc.health.v1.Health\n[^]*shop.Inventory\n/);
  expect(await grpcurl(url, 'describe')).toContain(
    'rpc Reserve ( stream .shop.Movement ) returns ( stream .shop.Stock );',
  );
  expect(JSON.parse(await grpcurl('-d', '{"sku":"pen"}', url, 'shop.Inventory/GetStock'))).toEqual({
    sku: 'pen',
    quantity: 12,
  });
  expect(JSON.parse(await grpcurl(url, 'grpc.health.v1.Health/Check'))).toEqual({ status: 'SERVING' });
});

const SERVICE = 'service Values { rpc Echo(Sample) returns (Sample); }';

@TripleService('test.Values')
class Values {
  @TripleMethod() echo(sample) {
    return sample;
  }
}

it.each([
  [
    'proto3',
    { protoPath: resolve(import.meta.dirname, '../support/fixtures/values.proto') },
    { maybe: 0, flags: { 5: true }, extra: { a: [1] }, time: '2024-01-01T00:00:00Z' },
  ],
  [
    'proto2',
    {
      protoSource: `package test; message Sample { required int32 a = 1 [default = 3]; repeated int32 b = 2 [packed = true]; optional group Part = 3 { optional int32 c = 4; } extensions 10 to max; } extend Sample { optional int32 more = 10; } ${SERVICE}`,
    },
    { a: 1, b: [2] },
  ],
  [
    'editions',
    {
      protoSource: `edition = "2023"; package test; message Sample { int32 a = 1; int32 b = 2 [features.field_presence = IMPLICIT]; } ${SERVICE}`,
    },
    { a: 0, b: 2 },
  ],
])('grpcurl accepts our descriptors for %s', async (_name, schema, sample) => {
  const { url } = await serve(Values, { ...schema, reflection: true });
  expect(JSON.parse(await grpcurl('-d', JSON.stringify(sample), url, 'test.Values/Echo'))).toEqual(sample);
});
