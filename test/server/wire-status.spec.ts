import { TripleCode, TripleError } from 'nestjs-triple';
import { throwError } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { connect, failureOf, serveEcho } from '../support/app';
import { grpcCall, grpcClient } from '../support/grpc-js';
import { callKind, controllerOf, KINDS } from '../support/kinds';

const details = [{ type: 'test.Quota', value: { owner: 'secret', remaining: '0' } }];
const failing = controllerOf(() =>
  throwError(() => new TripleError(TripleCode.ABORTED, 'conflict', { details, metadata: { key: 'secret' } })),
);

/** A server in front of the failing one. `translate` gets the error that it received. */
async function gateway(translate = (error) => error) {
  const backend = await serveEcho(failing);
  return serveEcho(
    controllerOf(async () => {
      const error = await failureOf(backend.echo.unary({}));
      expect(error.details).toEqual(details);
      throw translate(error);
    }),
  );
}

it("a handler's own invalid downstream request is not reported as an outage", async () => {
  const echo = connect('127.0.0.1:1').getService('test.Echo');
  const gateway = await serveEcho(controllerOf(() => echo.unary({ count: 'many' })));
  expect(await failureOf(gateway.echo.unary({}))).toMatchObject({
    code: TripleCode.INVALID_ARGUMENT,
    message: expect.stringContaining('count'),
  });
  expect(gateway.logs).toEqual([]);
});

describe('the details of a downstream error', () => {
  it.each(KINDS)('do not reach grpc-js through a %s call', async (kind) => {
    const { code, details, metadata } = await grpcCall(grpcClient((await gateway()).url), kind, [{}]).done;
    expect([code, details]).toEqual([TripleCode.ABORTED, 'conflict']);
    expect([metadata.get('grpc-status-details-bin'), metadata.get('key')]).toEqual([[], []]);
  });

  it('do not reach a plain HTTP caller', async () => {
    const response = await fetch(`http://${(await gateway()).url}/test.Echo/Unary`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
    });
    expect(await response.json()).toEqual({
      status: expect.any(Number),
      code: 'aborted',
      message: 'conflict',
    });
    expect(response.headers.has('key')).toBe(false);
  });

  it.each(['grpc', 'http'])(
    'go on over %s if the handler puts them in an error of its own',
    async (protocol) => {
      const { url } = await gateway(({ code, details }) => new TripleError(code, 'mine', { details }));
      const call = callKind(connect(url, { protocol }).getService('test.Echo'), 'unary');
      expect(await failureOf(call)).toMatchObject({ message: 'mine', details });
    },
  );
});
