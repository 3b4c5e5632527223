import { TripleCode, TripleError, TripleMethod, TripleService } from 'nestjs-triple';
import { expect, it } from 'vitest';
import { serve } from '../support/app';
import { grpcClient } from '../support/grpc-js';

@TripleService('test.Echo')
class Failing {
  @TripleMethod() unary({ text }) {
    throw new TripleError(TripleCode.NOT_FOUND, text);
  }
}

const ASCII = String.fromCharCode(...Array(128).keys());

it.each([
  ['every ASCII character', ASCII, ASCII],
  ['escapes that are text', ' a+b %2B %41 100% ', ' a+b %2B %41 100% '],
  ['other scripts', '没有用户 😀', '没有用户 😀'],
  ['a long list of faults', 'bad; '.repeat(1000).trim(), 'bad; '.repeat(1000).trim()],
  ['more than trailers take, marked as cut', '错'.repeat(1000), `${'错'.repeat(682)}…`],
])("an error's text reaches grpc-js: %s", async (_, text, seen) => {
  const client = grpcClient((await serve(Failing)).url);
  expect(await new Promise((resolve) => client.unary({ text }, resolve))).toMatchObject({
    code: 5,
    details: seen,
  });
});
