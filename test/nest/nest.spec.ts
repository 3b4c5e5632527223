import {
  Controller,
  Get,
  Inject,
  Injectable,
  Module,
  Scope,
  SetMetadata,
  UseInterceptors,
  ValidationPipe,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { BaseRpcContext, CONTEXT, Ctx, MessagePattern, Payload } from '@nestjs/microservices';
import { Test } from '@nestjs/testing';
import { IsNotEmpty } from 'class-validator';
import {
  TripleCode,
  TripleContext,
  TripleInbound,
  TripleMethod,
  TripleServer,
  TripleService,
  TripleStream,
} from 'nestjs-triple';
import { AsyncLocalStorage } from 'node:async_hooks';
import { map, Subject } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { all, closeAfterTest, connect, ECHO_PROTO, failureOf, serve, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { callKind, controllerOf, firstNote, KINDS } from '../support/kinds';
import { eventually } from '../support/time';

const plainEcho = (url) => connect(url, { protocol: 'http' }).getService('test.Echo');
const everyCall = ({ echo, url }, note, options = undefined) => [
  ...KINDS.map((kind) => callKind(echo, kind, note, options)),
  plainEcho(url).unary(note, options),
];

describe('handlers', () => {
  it('get a context that describes the call', async () => {
    let context;
    const served = await serve(
      controllerOf((note, given) => ((context = given), note), { group: 'blue', version: '2.0.0' }),
    );
    await all(connect(served.url).getService('test.Echo').unary({}));
    expect(context).toBeInstanceOf(TripleContext);
    expect(context).toBeInstanceOf(BaseRpcContext);
    const { service, method, group, version, deadline, peer } = context;
    expect([service, method, group, version, deadline, peer.host]).toEqual([
      'test.Echo',
      'Unary',
      'blue',
      '2.0.0',
      undefined,
      '127.0.0.1',
    ]);
  });

  it('work on a plain controller, with parameter decorators and options', async () => {
    @Controller()
    class Plain {
      @TripleMethod('test.Echo', 'Unary')
      anyName(@Ctx() context, @Payload('text') text, untouched = 'default') {
        return { text: `${context.method} ${text} ${untouched}` };
      }
      @TripleStream({ service: 'Echo', method: 'ServerStream' })
      other(@Payload() note) {
        return [note, note];
      }
      @MessagePattern('for another transport')
      ignored() {}
    }
    const { echo } = await serveEcho(Plain);
    expect(await all(echo.unary({ text: 'x' }))).toMatchObject([{ text: 'Unary x default' }]);
    expect(await all(echo.serverStream({}))).toHaveLength(2);
    expect(await failureOf(echo.bidi([]))).toMatchObject({
      code: TripleCode.UNIMPLEMENTED,
      message: '/test.Echo/Bidi is not implemented',
    });
  });

  it('stay ordinary methods when called directly', () => {
    expect([...new EchoController().serverStream({ count: 2 })]).toEqual([{ count: 0 }, { count: 1 }]);
  });

  it('are inherited, each subclass serving its own variant', async () => {
    class Base {
      @TripleMethod() unary() {
        return { text: this.constructor.name };
      }
    }
    @TripleService('test.Echo', { version: '2' })
    class Two extends Base {}
    @TripleService('test.Echo', { version: '3' })
    class Three extends Base {}
    const { client } = await serveEcho([Two, Three]);
    expect(await all(client.getService('test.Echo', { version: '2' }).unary({}))).toMatchObject([
      { text: 'Two' },
    ]);
    expect(await all(client.getService('test.Echo', { version: '3' }).unary({}))).toMatchObject([
      { text: 'Three' },
    ]);
  });

  it('may feed a Subject from the requests and return it', async () => {
    const controller = controllerOf(async (requests) => {
      const replies = new Subject();
      requests.subscribe(replies);
      return replies;
    });
    const { echo } = await serveEcho(controller);
    expect(await all(echo.bidi([{ count: 1 }, { count: 2 }]))).toMatchObject([{ count: 1 }, { count: 2 }]);
  });
});

describe('on every kind and form', () => {
  it('guards see the metadata of decorators on either side of ours', async () => {
    @TripleService('test.Echo')
    class Guarded {
      @SetMetadata('above', 1) @TripleMethod() @SetMetadata('below', 2) unary(note) {
        return note;
      }
    }
    const seen = [];
    const guard = {
      canActivate: (context) =>
        seen.push(
          ...['above', 'below'].map((key) => new Reflector().get(key, context.getHandler())),
          context.getHandler().name,
        ),
    };
    const { echo } = await serveEcho(Guarded, { configure: (app) => app.useGlobalGuards(guard) });
    await all(echo.unary({}));
    expect(seen).toEqual([1, 2, 'unary']);
  });

  it('ValidationPipe checks and transforms each message', async () => {
    class NoteDto {
      @IsNotEmpty() text: string;
    }
    const describeNote = (note) => ({ text: `${note.constructor.name} ${Object.keys(note)}` });
    @TripleService('test.Echo')
    class Validated {
      @TripleMethod() unary(note: NoteDto, context: TripleContext) {
        return context instanceof TripleContext && describeNote(note);
      }
      @TripleStream() serverStream(note: NoteDto) {
        return describeNote(note);
      }
      @TripleStream({ message: NoteDto }) clientStream(notes: TripleInbound<NoteDto>) {
        return notes.pipe(map(describeNote));
      }
      @TripleStream({ message: NoteDto }) async *bidi(@Payload() notes: TripleInbound<NoteDto>) {
        for await (const note of notes) yield describeNote(note);
      }
    }
    const pipe = new ValidationPipe({ transform: true, whitelist: true, validateCustomDecorators: true });
    const served = await serveEcho(Validated, { configure: (app) => app.useGlobalPipes(pipe) });
    for (const call of everyCall(served, { text: 'x', count: 1 }))
      expect(await all(call)).toMatchObject([{ text: 'NoteDto text' }]);
    for (const call of [...everyCall(served, {}), served.echo.bidi([{ text: 'x' }, {}])]) {
      expect(await failureOf(call)).toMatchObject({
        code: TripleCode.INVALID_ARGUMENT,
        message: 'text should not be empty',
      });
    }
  });

  it('interceptors see each reply', async () => {
    const shout = {
      intercept: (_context, next) => next.handle().pipe(map((note) => ({ text: note.text.toUpperCase() }))),
    };
    const served = await serveEcho(EchoController, { configure: (app) => app.useGlobalInterceptors(shout) });
    for (const call of everyCall(served, { text: 'a', count: 1 }))
      expect(await all(call)).toMatchObject([{ text: 'A' }]);
  });

  it('request-scoped providers get their own call', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class Caller {
      constructor(@Inject(CONTEXT) readonly request) {}
    }
    @TripleService('test.Echo')
    class Scoped {
      constructor(private readonly caller: Caller) {}
      @TripleMethod() unary() {
        return { text: this.caller.request.getContext().metadata.get('id') };
      }
      @TripleStream() *serverStream() {
        yield this.unary();
      }
      @TripleStream() clientStream() {
        return this.unary();
      }
      @TripleStream() bidi(notes) {
        return notes.pipe(map(() => this.unary()));
      }
    }
    const served = await serveEcho(Scoped, { providers: [Caller] });
    const ids = ['1', '2', '3'];
    const replies = await Promise.all(
      ids.map((id) => Promise.all(everyCall(served, {}, { metadata: { id } }).map(all))),
    );
    expect(
      replies.map((calls) =>
        calls
          .flat()
          .map(({ text }) => text)
          .join(''),
      ),
    ).toEqual(['11111', '22222', '33333']);
  });

  it('the processing hooks run around each call', async () => {
    const storage = new AsyncLocalStorage();
    const ended = [];
    const configure = (app) => {
      app
        .getTransportServer()
        .setOnProcessingStartHook((_id, context, done) => storage.run(context.method, done));
      app.getTransportServer().setOnProcessingEndHook((_id, context) => ended.push(context.method));
    };
    const served = await serveEcho(
      controllerOf(() => ({ text: storage.getStore() })),
      { configure },
    );
    const texts = [];
    for (const call of everyCall(served, {})) texts.push((await all(call))[0].text);
    expect(texts).toEqual(['Unary', 'ServerStream', 'ClientStream', 'Bidi', 'Unary']);
    await eventually(() => expect(ended).toEqual(texts));
  });
});

describe('a hybrid app', () => {
  it.each([true, false])('with inheritAppConfig %s', async (inheritAppConfig) => {
    @Controller()
    class Web {
      @Get() home() {}
    }
    @Module({ controllers: [Web, controllerOf(firstNote, { decorators: [UseInterceptors()] })] })
    class AppModule {}
    const app = (await Test.createTestingModule({ imports: [AppModule] }).compile()).createNestApplication();
    closeAfterTest(() => app.close());
    app.useGlobalGuards({ canActivate: () => false });
    const strategy = new TripleServer({ url: '127.0.0.1:0', protoPath: ECHO_PROTO });
    app.connectMicroservice({ strategy }, { inheritAppConfig });
    await app.startAllMicroservices();
    await app.listen(0, '127.0.0.1');
    expect((await fetch(await app.getUrl())).status).toBe(403);
    const url = `127.0.0.1:${strategy.address().port}`;
    for (const call of everyCall({ url, echo: connect(url).getService('test.Echo') }, {})) {
      if (inheritAppConfig) expect((await failureOf(call)).code).toBe(TripleCode.PERMISSION_DENIED);
      else expect(await all(call)).toHaveLength(1);
    }
  });
});

describe('startup fails, naming the class and method,', () => {
  function controllerWith(decorator) {
    @Controller()
    class Faulty {
      @decorator handle() {}
    }
    return Faulty;
  }

  it.each([
    [
      TripleMethod('test.Nope', 'Unary'),
      /Faulty\.handle: Unknown service "test.Nope". The schema has: test.Echo/,
    ],
    [TripleMethod('test.Echo', 'Nope'), /Faulty\.handle: Unknown method "Nope". test.Echo has: unary, /],
    [TripleMethod('test.Echo', 'Bidi'), /Faulty\.handle: test.Echo\/Bidi is a stream: use @TripleStream/],
    [TripleStream('test.Echo', 'Unary'), /Faulty\.handle: test.Echo\/Unary is unary: use @TripleMethod/],
    [
      TripleMethod({ service: 'test.Echo', method: 'unary' }),
      /Faulty\.handle: Duplicate handler: EchoController\.unary/,
    ],
  ])('for mistake %#', async (decorator, message) => {
    await expect(serve([EchoController, controllerWith(decorator)])).rejects.toThrow(message);
  });

  it('for a short name that two packages share', async () => {
    const protoSource =
      'syntax = "proto3"; package other; message M {} service Echo { rpc Unary(M) returns (M); }';
    await expect(serve(controllerWith(TripleMethod('Echo', 'Unary')), { protoSource })).rejects.toThrow(
      /Faulty\.handle: .*ambiguous.*other\.Echo, test\.Echo/,
    );
  });

  it('and for a port in use or a senseless limit', async () => {
    const { url } = await serve(EchoController);
    await expect(serve(EchoController, { url })).rejects.toThrow(
      `Cannot listen on ${url}: the port is already in use`,
    );
    await expect(serve(EchoController, { maxMessageBytes: NaN })).rejects.toThrow(
      'maxMessageBytes must be a number',
    );
  });
});
