import { of } from 'rxjs';
import { expect, it } from 'vitest';
import { connect, failureOf } from '../support/app';
import { grpcMetadata, grpcServer } from '../support/grpc-js';

it.each([
  ['/other.Service/Call', 1],
  [undefined, 1],
  ['/test.Echo/Unary', 2],
  ['/prefix/test.Echo/Unary', 2],
])('a refusal of the path %s reaches %i of two providers', async (path, expected) => {
  let calls = 0;
  const metadata = grpcMetadata({ 'tri-refused': 'executes', ...(path && { 'tri-refused-path': path }) });
  const unary = (_call, reply) => reply({ code: 8, details: `call ${++calls}`, metadata });
  const urls = [await grpcServer({ unary }), await grpcServer({ unary })];
  const providers = urls.map((url) => ({ host: '127.0.0.1', port: Number(url.split(':')[1]) }));
  const echo = connect(undefined, { resolver: { watch: () => of(providers) } }).getService('test.Echo');
  expect((await failureOf(echo.unary({}))).message).toBe(`call ${expected}`);
});
