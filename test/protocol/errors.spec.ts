import {
  BadRequestException,
  Catch,
  ConflictException,
  NotFoundException,
  UseFilters,
  UseGuards,
  UsePipes,
} from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { BaseRpcExceptionFilter, GrpcNotFoundException, RpcException } from '@nestjs/microservices';
import { TripleCode, TripleError } from 'nestjs-triple';
import { concat, of, throwError } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve, serveEcho } from '../support/app';
import { grpcCall, grpcClient } from '../support/grpc-js';
import { callKind, controllerOf, firstNote, hasReplyStream, KINDS } from '../support/kinds';
import { sleep } from '../support/time';

const raise = (error) => {
  throw error;
};

const NOT_FOUND_FORMS = {
  TripleError: () => new TripleError(TripleCode.NOT_FOUND, 'no such user'),
  RpcException: () => new RpcException({ code: 5, message: 'no such user' }),
  GrpcException: () => new GrpcNotFoundException('no such user'),
  HttpException: () => new NotFoundException('no such user'),
};

const ORIGINS = {
  handler: (make) => controllerOf(() => raise(make())),
  guard: (make) => controllerOf(firstNote, { decorators: [UseGuards({ canActivate: () => raise(make()) })] }),
  pipe: (make) => controllerOf(firstNote, { decorators: [UsePipes({ transform: () => raise(make()) })] }),
  filter: (make) =>
    controllerOf(() => raise(new Error('first')), {
      decorators: [UseFilters({ catch: () => throwError(make) })],
    }),
  'throwing filter': (make) =>
    controllerOf(() => raise(new Error('first')), {
      decorators: [UseFilters({ catch: () => raise(make()) })],
    }),
};

describe.each(Object.keys(ORIGINS))('NOT_FOUND from a %s', (origin) => {
  it.each(Object.keys(NOT_FOUND_FORMS))('as a %s reaches every kind and form', async (form) => {
    const { echo, url, logs } = await serveEcho(ORIGINS[origin](NOT_FOUND_FORMS[form]));
    const plain = connect(url, { protocol: 'http' }).getService('test.Echo');
    for (const call of [...KINDS.map((kind) => callKind(echo, kind)), plain.unary({})]) {
      expect(await failureOf(call)).toMatchObject({ code: TripleCode.NOT_FOUND, message: 'no such user' });
    }
    expect(logs).toEqual([]);
  });
});

describe('the mapping of errors', () => {
  it.each([
    [new ConflictException('taken'), TripleCode.ALREADY_EXISTS, 'taken'],
    [
      new BadRequestException(['a is empty', 'b is long']),
      TripleCode.INVALID_ARGUMENT,
      'a is empty; b is long',
    ],
    [new RpcException('just text'), TripleCode.UNKNOWN, 'just text'],
    [new RpcException({ code: 0, message: 'not OK' }), TripleCode.UNKNOWN, 'not OK'],
    [new TripleError(TripleCode.OK, 'not OK'), TripleCode.UNKNOWN, 'not OK'],
  ])('maps %s', async (thrown, code, message) => {
    const { echo } = await serveEcho(controllerOf(() => raise(thrown)));
    expect(await failureOf(echo.unary({}))).toMatchObject({ code, message });
  });

  it("gives PERMISSION_DENIED for a guard's refusal", async () => {
    const { echo } = await serveEcho(
      controllerOf(firstNote, { decorators: [UseGuards({ canActivate: () => false })] }),
    );
    for (const kind of KINDS)
      expect((await failureOf(callKind(echo, kind))).code).toBe(TripleCode.PERMISSION_DENIED);
  });

  it.each([
    Object.assign(new Error('password=hunter2'), { code: 5 }),
    new RpcException(new Error('password=hunter2')),
    'password=hunter2',
  ])('logs and masks the unexpected: %s', async (thrown) => {
    const { echo, url, logs } = await serveEcho(controllerOf(() => raise(thrown)));
    expect(await failureOf(echo.unary({}))).toMatchObject({
      code: TripleCode.UNKNOWN,
      message: 'Internal server error',
    });
    expect(logs).toEqual([expect.stringContaining('hunter2')]);
    const response = await fetch(`http://${url}/test.Echo/Unary`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
    });
    expect([response.status, await response.json()]).toEqual([
      500,
      { status: 70, code: 'unknown', message: 'Internal server error' },
    ]);
  });

  it('gives global filters the first say, and the original exception', async () => {
    @Catch(NotFoundException)
    class Rewrite {
      catch(exception) {
        return throwError(() => ({ code: TripleCode.ABORTED, message: `saw ${exception.constructor.name}` }));
      }
    }
    const controller = controllerOf((note) =>
      raise(note.text ? new ConflictException() : new NotFoundException()),
    );
    const { echo } = await serveEcho(controller, { providers: [{ provide: APP_FILTER, useClass: Rewrite }] });
    expect(await failureOf(echo.unary({}))).toMatchObject({
      code: TripleCode.ABORTED,
      message: 'saw NotFoundException',
    });
    expect((await failureOf(echo.unary({ text: 'other' }))).code).toBe(TripleCode.ALREADY_EXISTS);
  });

  it("keeps the status when a filter defers to Nest's own", async () => {
    @Catch()
    class Deferring extends BaseRpcExceptionFilter {}
    const { echo } = await serveEcho(
      controllerOf(() => raise(new NotFoundException()), { decorators: [UseFilters(Deferring)] }),
    );
    expect((await failureOf(echo.unary({}))).code).toBe(TripleCode.NOT_FOUND);
  });

  it("passes on a downstream error's code and message, but not its metadata", async () => {
    const error = new TripleError(TripleCode.ABORTED, 'conflict', { metadata: { secret: 'internal' } });
    const backend = await serveEcho(controllerOf(() => raise(error)));
    const gateway = await serveEcho(controllerOf((note) => backend.echo.unary(note)));
    expect((await failureOf(backend.echo.unary({}))).metadata.get('secret')).toBe('internal');
    const relayed = await failureOf(gateway.echo.unary({}));
    expect([relayed.code, relayed.message, relayed.metadata.has('secret')]).toEqual([
      TripleCode.ABORTED,
      'conflict',
      false,
    ]);
  });
});

describe.each(KINDS)('a failing %s handler', (kind) => {
  const failure = () => new TripleError(TripleCode.DATA_LOSS, 'broken');
  const ways = {
    'at once': () => raise(failure()),
    later: () => sleep(5).then(() => raise(failure())),
    'after one value': () => concat(of({ text: 'one' }), throwError(failure)),
  };

  it.each(Object.keys(ways))('that fails %s fails only its own call', async (way) => {
    let calls = 0;
    const client = grpcClient(
      (await serve(controllerOf(() => (calls++ === 0 ? ways[way]() : { text: 'fine' })))).url,
    );
    const failed = await grpcCall(client, kind, [{}]).done;
    expect(failed).toMatchObject({ code: TripleCode.DATA_LOSS, details: 'broken' });
    expect(failed.replies).toHaveLength(way === 'after one value' && hasReplyStream(kind) ? 1 : 0);
    expect(await grpcCall(client, kind, [{}]).done).toMatchObject({ code: 0, replies: [{ text: 'fine' }] });
  });
});

describe.each(['grpc', 'http'])('a rich error over %s', (protocol) => {
  it('arrives with its status, trailers and typed details', async () => {
    const details = [
      {
        type: 'google.rpc.ErrorInfo',
        value: { reason: 'QUOTA', domain: 'test', metadata: { plan: 'free' } },
      },
      { type: 'test.Quota', value: { owner: 'ada', remaining: '0' } },
      { type: 'other.Opaque', value: Buffer.from([8, 1]) },
    ];
    const thrown = new TripleError(TripleCode.RESOURCE_EXHAUSTED, 'over quota', {
      details,
      metadata: { 'App-Code': 'Q1' },
    });
    const { echo } = await serveEcho(
      controllerOf(() => raise(thrown)),
      { client: { protocol } },
    );
    const error = await failureOf(echo.unary({}));
    expect(error).toBeInstanceOf(TripleError);
    expect(error).toMatchObject({ code: TripleCode.RESOURCE_EXHAUSTED, message: 'over quota', details });
    expect([...error.metadata]).toContainEqual(['App-Code', 'Q1']);
  });

  it('keeps its status when its details or metadata cannot be sent', async () => {
    const options = [
      { details: [{ type: 'no.Such', value: {} }] },
      { metadata: { big: 'x'.repeat(70_000) } },
    ];
    const controller = controllerOf((note) =>
      note.count > 1 ? note : raise(new TripleError(TripleCode.ABORTED, 'kept', options[note.count])),
    );
    const { echo, logs } = await serveEcho(controller, { client: { protocol } });
    for (const count of [0, 1])
      expect(await failureOf(echo.unary({ count }))).toMatchObject({
        code: TripleCode.ABORTED,
        message: 'kept',
      });
    expect(logs).toEqual([expect.stringContaining('no.Such'), expect.stringContaining('left out')]);
    expect(await all(echo.unary({ count: 2 }))).toHaveLength(1);
  });
});
