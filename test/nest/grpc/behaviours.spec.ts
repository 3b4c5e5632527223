import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Metadata } from '@grpc/grpc-js';
import { BadRequestException } from '@nestjs/common';
import { GrpcNotFoundException, RpcException } from '@nestjs/microservices';
import {
  concat,
  count,
  EMPTY,
  finalize,
  firstValueFrom,
  from,
  map,
  NEVER,
  of,
  range,
  ReplaySubject,
  Subject,
  throwError,
} from 'rxjs';
import { afterAll, beforeAll, describe, it } from 'vitest';
import { encodeRpcStatus } from '../../../lib/protocol/grpc/rpc-status';
import { CONTROLLERS, script } from './application';
import { codeOf, compare, outcomeOf, startPairs } from './transports';

let pairs;
beforeAll(async () => void (pairs = await startPairs(CONTROLLERS)));
afterAll(() => Promise.all(pairs.flatMap(({ client, app }) => [client.close(), app.close()])));

/** `scenario` gets a stub, and a promise of whatever the handler passes to `report`. */
function same(title, handler, scenario, expected) {
  it(title, () =>
    compare(
      pairs,
      async (client) => {
        let report;
        const reported = new Promise((resolve) => (report = resolve));
        script.run = (...args) => handler.apply({ report }, args);
        const result = await scenario(client.getService('Keeper'), reported, client);
        return result?.subscribe ? outcomeOf(result) : result;
      },
      expected,
    ),
  );
}

function metadataOf(entries) {
  const metadata = new Metadata();
  for (const [key, values] of Object.entries(entries))
    for (const value of [values].flat()) metadata.add(key, value);
  return metadata;
}

const [A, B, C] = ['a', 'b', 'c'].map((text) => ({ text }));
const ask = (keeper) => keeper.ask(A);
const watch = (keeper) => keeper.watch(A);
const throwing = (error) => () => {
  throw error;
};
const MASKED = { code: 2, details: 'Internal server error' };

describe('a unary handler', () => {
  same('returns a value', (note) => note, ask, [A]);
  same('returns a promise', async (note) => note, ask, [A]);
  same(
    'answers with the first value of an Observable, which need not complete',
    () => concat(of(B), NEVER),
    ask,
    [B],
  );
  same('fails if its Observable is empty', () => EMPTY, ask, { code: 13 });
  same(
    'cannot return nothing',
    () => undefined,
    (keeper) => codeOf(ask(keeper)),
    13,
  );
  same('has its reply coerced', () => ({ text: 5, count: '7', other: 1 }), ask, [{ text: '5', count: 7 }]);
  same(
    'cannot return an array',
    () => [A],
    (keeper) => codeOf(ask(keeper)),
    13,
  );
  same(
    'gets no fields that were not set',
    (note) => ({ text: JSON.stringify(note) }),
    (keeper) => keeper.ask({}),
    [{ text: '{}' }],
  );
  same('is found under either spelling', null, (keeper) => concat(keeper.GetURL({}), keeper.getUrl({})), [
    { text: 'url' },
    { text: 'url' },
  ]);
  same('may be missing', null, (keeper) => codeOf(keeper.unserved({})), 12);
  same(
    'is request-scoped',
    null,
    (_keeper, _reported, client) => client.getService('Scoped').who(A, metadataOf({ 'x-a': '1' })),
    [{ text: 'a 1' }],
  );
});

describe('an error', () => {
  const trailers = () => metadataOf({ 'x-why': ['1', '2'], 'x-raw-bin': Buffer.of(1) });
  same('with a code', throwing(new RpcException({ code: 5, message: 'no such é+%' })), ask, {
    code: 5,
    message: '5 NOT_FOUND: no such é+%',
    isError: true,
  });
  same(
    'with details, which outrank its message',
    throwing(new RpcException({ code: 6, message: 'm', details: 'd' })),
    ask,
    { details: 'd' },
  );
  same('with trailers', throwing(new RpcException({ code: 7, message: 'm', metadata: trailers() })), ask, {
    trailers: { 'x-why': ['1, 2'], 'x-raw-bin': [Buffer.of(1)] },
  });
  same('with a code of its own', throwing(new RpcException({ code: 404, message: 'm' })), ask, { code: 404 });
  same('with only a text', throwing(new RpcException('text')), ask, { code: 2, details: 'text' });
  same('with no message', throwing(new RpcException({ code: 10 })), ask, {
    code: 10,
    details: 'Unknown Error',
  });
  same('with a list for a message', throwing(new RpcException({ code: 3, message: ['a', 'b'] })), ask, {
    details: 'a,b',
  });
  same('that is unexpected is masked', throwing(new Error('secret')), ask, MASKED);
  same('that is an HttpException is masked', throwing(new BadRequestException('x')), ask, MASKED);
  same('that is a GrpcException', throwing(new GrpcNotFoundException('gone')), ask, { isError: true });
  same(
    'after replies',
    () =>
      concat(
        of(A, B),
        throwError(() => new RpcException({ code: 8, message: 'm' })),
      ),
    watch,
    { replies: [A, B], code: 8 },
  );

  const packed = encodeRpcStatus(3, 'm', [{ type: 'zoo.v1.Note', value: Buffer.of(10, 1, 97) }]);
  same(
    'with a google.rpc.Status',
    throwing(
      new RpcException({
        code: 3,
        message: 'm',
        metadata: metadataOf({ 'grpc-status-details-bin': packed }),
      }),
    ),
    (keeper) => firstValueFrom(ask(keeper)).catch(({ metadata }) => metadata.get('grpc-status-details-bin')),
    [packed],
  );
  same(
    'of a request stream reaches its caller as it is',
    () => NEVER,
    (keeper) => keeper.collect(throwError(() => new RangeError('mine'))),
    { message: 'mine', code: undefined },
  );
  same(
    'for a service that is unknown',
    null,
    (_keeper, _reported, client) =>
      Promise.resolve('Nope')
        .then((name) => client.getService(name))
        .catch((error) => error.constructor.name),
    'InvalidGrpcServiceException',
  );
});

describe('enhancers', () => {
  same('a guard reads the Metadata', null, (keeper) => keeper.guarded(A, metadataOf({ token: 'secret' })), [
    A,
  ]);
  same('a guard refuses', null, (keeper) => keeper.guarded(A), { code: 2, details: 'Forbidden resource' });
  same('a filter answers', null, (keeper) => keeper.filtered(A), { code: 9, details: 'filtered fault' });
  same('a filter throws', null, (keeper) => keeper.filtered({ count: 1 }), {
    code: 13,
    details: 'Internal server error',
  });
  same('a pipe transforms and refuses', null, (keeper) => concat(keeper.validated(A), keeper.validated({})), {
    replies: [{ text: 'NoteDto' }],
    details: 'bad text',
  });
  same('parameter decorators', null, (keeper) => keeper.decorated({ count: 3 }, metadataOf({ 'x-a': '1' })), [
    { text: '1', count: 3 },
  ]);

  const mapped = (keeper) => ((script.source = of(A, B, C)), keeper.mapped({}));
  same("an interceptor's promises are sent in order", (note) => sleep(note === A ? 20 : 0, note), mapped, [
    A,
    B,
    C,
  ]);
  same(
    "an interceptor's promise rejects",
    (note) => (note === B ? Promise.reject(new Error('x')) : sleep(20, note)),
    mapped,
    { replies: [A], code: 13 },
  );
});

describe('metadata and the call', () => {
  same(
    'text, bytes and repeated keys arrive in a Metadata',
    (_note, metadata, call) => ({
      text: JSON.stringify([
        metadata instanceof Metadata,
        call.metadata === metadata,
        metadata.get('X-A'),
        metadata.get('x-b-bin'),
        metadata.get('x-none'),
      ]),
    }),
    (keeper) => keeper.ask({}, metadataOf({ 'x-a': '1', 'x-b-bin': [Buffer.of(1), Buffer.of(2)] })),
    [{ text: JSON.stringify([true, true, ['1'], [Buffer.of(1), Buffer.of(2)], []]) }],
  );
  same(
    'the call describes itself',
    (note, _metadata, call) => ({
      text: [
        call.request === note,
        call.cancelled,
        call.getPath(),
        call.getDeadline(),
        call.getPeer(),
        call.getHost(),
        JSON.stringify(call.getAuthContext()),
      ]
        .join(' ')
        .replace(/:\d+/g, ':port'),
    }),
    ask,
    [{ text: 'true false /zoo.v1.Keeper/Ask Infinity 127.0.0.1:port 127.0.0.1:port {}' }],
  );
  same(
    'a deadline arrives, with or without metadata before it',
    (_note, _metadata, call) => ({ count: Math.round((call.getDeadline() - Date.now()) / 3_600_000) }),
    (keeper) => {
      const deadline = Date.now() + 7_200_000;
      return concat(
        keeper.ask({}, { deadline }),
        keeper.ask({}, new Metadata(), { deadline: new Date(deadline) }),
        keeper.ask({}, undefined, { deadline }),
      );
    },
    Array(3).fill({ count: 2 }),
  );
  same(
    'a deadline passes',
    () => NEVER,
    (keeper) => codeOf(keeper.watch({}, { deadline: Date.now() + 30 })),
    4,
  );
  same(
    'headers and trailers reach a grpc-js client',
    (_note, _metadata, call) => {
      call.sendMetadata(metadataOf({ 'x-head': '1' }));
      call.write(A);
      call.end(metadataOf({ 'x-tail': '2' }));
      return NEVER;
    },
    async (_keeper, _reported, client) => {
      const call = client.getClientByServiceName('Keeper').watch({});
      const [[headers], [status], replies] = await Promise.all([
        once(call, 'metadata'),
        once(call, 'status'),
        call.toArray(),
      ]);
      return [headers.get('x-head'), replies, status.metadata.get('x-tail')];
    },
    [['1'], [A], ['2']],
  );
  same(
    'unsubscribing cancels the call and its Observable',
    function (_note, _metadata, call) {
      const cancelled = once(call, 'cancelled');
      return concat(of(A), NEVER).pipe(finalize(() => this.report(Promise.all([call.cancelled, cancelled]))));
    },
    (keeper, reported) => firstValueFrom(watch(keeper)).then(() => reported),
    [true, ['cancelled']],
  );
  same(
    'a call that ends well is also cancelled in the end',
    function (note, _metadata, call) {
      call.on('cancelled', () => this.report(call.cancelled));
      return note;
    },
    (keeper, reported) => firstValueFrom(ask(keeper)).then(() => reported),
    true,
  );
  let nested;
  same(
    "a nested call takes its parent's deadline",
    (note, _metadata, call) =>
      note.text
        ? nested.ask({}, { parent: call })
        : { count: Math.round((call.getDeadline() - Date.now()) / 3_600_000) },
    (keeper) => (nested = keeper).ask(A, { deadline: Date.now() + 7_200_000 }),
    [{ count: 2 }],
  );
});

describe('streams', () => {
  same('a server stream of an Observable', () => of(A, B), watch, [A, B]);
  same('a server stream of one value', () => B, watch, [B]);
  same('an empty server stream', () => EMPTY, watch, []);
  same('a null in a server stream', () => of(A, null, B), watch, { replies: [A], code: 13 });
  same(
    'a long server stream',
    () => range(1000).pipe(map((count) => ({ count }))),
    (keeper) => watch(keeper).pipe(count()),
    [1000],
  );
  same(
    'a client stream is answered with the last value',
    (notes) => notes,
    (keeper) => keeper.collect(of(A, B)),
    [B],
  );
  same(
    'an empty client stream',
    (notes) =>
      notes.pipe(
        count(),
        map((count) => ({ count: count + 1 })),
      ),
    (keeper) => keeper.collect(EMPTY),
    [{ count: 1 }],
  );
  same(
    'a client stream without an answer',
    () => EMPTY,
    (keeper) => keeper.collect(of(A)),
    { code: 13 },
  );
  same(
    'a bidirectional stream through a Subject',
    (notes, metadata) => {
      const replies = new Subject();
      notes.subscribe({
        next: ({ text }) => replies.next({ text: text + metadata.get('x-a') }),
        complete: () => replies.complete(),
      });
      return replies.asObservable();
    },
    (keeper) => {
      const notes = new ReplaySubject();
      [A, B].forEach((note) => notes.next(note));
      notes.complete();
      return keeper.chat(notes, metadataOf({ 'x-a': '!' }));
    },
    [{ text: 'a!' }, { text: 'b!' }],
  );
  same(
    'an async handler misses no message',
    (notes) => sleep(20, notes),
    (keeper) => keeper.chat(of(A, B, C)),
    [A, B, C],
  );
  same(
    'the requests of a cancelled call complete',
    function (notes) {
      notes.subscribe({ complete: () => this.report('complete'), error: () => this.report('error') });
      return notes;
    },
    (keeper, reported) => firstValueFrom(keeper.chat(concat(of(A), NEVER))).then(() => reported),
    'complete',
  );
});

describe('@GrpcStreamCall', () => {
  const notes = from([A, B]);
  same(
    'reads by events and answers by its callback',
    (call, callback) => {
      let text = '';
      call.on('data', (note) => (text += note.text)).on('end', () => callback(null, { text }));
    },
    (keeper) => keeper.collectRaw(notes),
    [{ text: 'ab' }],
  );
  same(
    'reads with for await',
    async (call, callback) => {
      let count = 0;
      for await (const note of call) count += note.text.length;
      callback(null, { count });
    },
    (keeper) => keeper.collectRaw(notes),
    [{ count: 2 }],
  );
  same(
    'fails by its callback',
    (_call, callback) => callback({ code: 11, details: 'far' }, null, metadataOf({ 'x-t': '1' })),
    (keeper) => keeper.collectRaw(notes),
    { code: 11, trailers: { 'x-t': ['1'] } },
  );
  same(
    'pipes to itself',
    (call) => void call.pipe(call),
    (keeper) => keeper.chatRaw(range(1000).pipe(map((count) => ({ count })))).pipe(count()),
    [1000],
  );
  same(
    'emits an error after a write',
    (call) => void (call.write(A), call.emit('error', { code: 15, message: 'lost' })),
    (keeper) => keeper.chatRaw(NEVER),
    { replies: [A], code: 15, details: 'lost' },
  );
  same(
    'throws',
    throwing(new RpcException({ code: 16, message: 'who' })),
    (keeper) => keeper.chatRaw(notes),
    { code: 16 },
  );
});
