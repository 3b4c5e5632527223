import { TripleCode, TripleError } from 'nestjs-triple';
import { retry } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, failureOf, serveEcho } from '../support/app';
import { controllerOf } from '../support/kinds';

function* rows() {
  for (let count = 0; count < 10; count++) yield { count };
}

async function uploadRetried(source) {
  let calls = 0;
  const { echo } = await serveEcho(
    controllerOf(async (notes) => {
      const { length } = await all(notes);
      if (calls++ === 0) throw new TripleError(TripleCode.ABORTED);
      return { count: length };
    }),
  );
  return all(echo.clientStream(source).pipe(retry(1)));
}

describe.each([
  [
    'an iterable',
    (open) => ({
      *[Symbol.iterator]() {
        yield* open();
      },
    }),
  ],
  [
    'an async iterable',
    (open) => ({
      async *[Symbol.asyncIterator]() {
        yield* open();
      },
    }),
  ],
])('a retried upload of %s', (_name, wrap) => {
  it('fails if it wraps a cursor that is spent', async () => {
    const cursor = rows();
    expect((await failureOf(uploadRetried(wrap(() => cursor)))).code).toBe(TripleCode.FAILED_PRECONDITION);
  });

  it('arrives whole if it starts anew', async () => {
    expect(await uploadRetried(wrap(rows))).toMatchObject([{ count: 10 }]);
  });
});
