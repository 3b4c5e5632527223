import { expect, it } from 'vitest';
import { gzipSync } from 'node:zlib';
import { serve } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { frame, grpcHeaders, http2Session, Note, rawCall } from '../support/wire';

it.each([
  [undefined, undefined, 'gzip'],
  [undefined, 'identity', undefined],
  ['deflate', 'gzip,deflate', 'deflate'],
])(
  'with compression %s, a gzipped request that accepts %s is answered in %s',
  async (compression, accepted, expected) => {
    const { url } = await serve(EchoController, { compression });
    const request = frame(gzipSync(Note.encode({ data: Buffer.alloc(10_000) }).finish()), { flag: 1 });
    const headers = grpcHeaders('Unary', { 'grpc-encoding': 'gzip', 'grpc-accept-encoding': accepted });
    const reply = await rawCall(http2Session(url), headers, request);
    expect([reply.status, reply.headers['grpc-encoding']]).toEqual([0, expected]);
  },
);
