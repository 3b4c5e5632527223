import { Catch, Controller, Get, Module } from '@nestjs/common';
import { APP_FILTER, NestFactory } from '@nestjs/core';
import { ClientTCP, GrpcMethod, MessagePattern, RpcException, Transport } from '@nestjs/microservices';
import * as Sentry from '@sentry/nestjs';
import { SentryGlobalFilter } from '@sentry/nestjs/setup';
import {
  TripleCode,
  TripleError,
  TripleExceptionFilter,
  TripleMethod,
  TripleServer,
  TripleService,
} from 'nestjs-triple';
import { GrpcCompatServer } from 'nestjs-triple/grpc';
import { firstValueFrom, throwError } from 'rxjs';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { closeAfterTest, connect, ECHO_PROTO, failureOf, serve } from '../support/app';
import { grpcCall, grpcClient } from '../support/grpc-js';
import { controllerOf } from '../support/kinds';
import { captureLogs } from '../support/logs';
import { freePort } from '../support/process';

const DOWN = '127.0.0.1:1';
const MASKED = 'A downstream call failed with UNAVAILABLE';
const reported = [];

beforeAll(() => {
  Sentry.init({
    dsn: 'http://key@127.0.0.1:1/1',
    defaultIntegrations: false,
    transport: () => ({ send: async () => ({}), flush: async () => true }),
    beforeSend: (event) => void reported.push(event.exception.values.at(-1).value) ?? null,
  });
});
afterAll(() => Sentry.close());
beforeEach(() => void (reported.length = 0));

async function start(create, controller, filter) {
  @Module({ controllers: [controller], providers: filter ? [{ provide: APP_FILTER, useClass: filter }] : [] })
  class App {}
  const app = await create(App);
  closeAfterTest(() => app.close());
  return app;
}

async function microservice(controller, filter, optionsAt) {
  const port = await freePort();
  const create = (root) => NestFactory.createMicroservice(root, { ...optionsAt(port), logger: false });
  await (await start(create, controller, filter)).listen();
  return port;
}

const grpcOptions = (port) => ({ url: `127.0.0.1:${port}`, package: 'test', protoPath: ECHO_PROTO });

async function askOverGrpc(port, kind = 'unary') {
  const { code, details, metadata } = await grpcCall(grpcClient(`127.0.0.1:${port}`), kind, [{}]).done;
  return {
    code,
    message: details,
    ...(metadata.get('x-inner').length > 0 && { inner: metadata.get('x-inner') }),
  };
}

function grpcController(handle) {
  @Controller()
  class Front {
    @GrpcMethod('Echo', 'Unary') unary() {
      return handle();
    }
    @GrpcMethod('Echo', 'ServerStream') serverStream() {
      return handle();
    }
  }
  return Front;
}

const nestGrpc = (port) => ({ transport: Transport.GRPC, options: grpcOptions(port) });

/** Each serves `handle`, calls it once, and gives what its caller got. */
const TRANSPORTS = {
  "Nest's gRPC": async (handle, filter) =>
    askOverGrpc(await microservice(grpcController(handle), filter, nestGrpc)),
  "Nest's gRPC, in a stream": async (handle, filter) =>
    askOverGrpc(await microservice(grpcController(handle), filter, nestGrpc), 'serverStream'),
  'our gRPC adapter': async (handle, filter) =>
    askOverGrpc(
      await microservice(grpcController(handle), filter, (port) => ({
        strategy: new GrpcCompatServer(grpcOptions(port)),
      })),
    ),
  async Triple(handle, filter) {
    @TripleService('test.Echo')
    class Front {
      @TripleMethod() unary() {
        return handle();
      }
    }
    const optionsAt = (port) => ({
      strategy: new TripleServer({ url: `127.0.0.1:${port}`, protoPath: ECHO_PROTO }),
    });
    return askOverGrpc(await microservice(Front, filter, optionsAt));
  },
  async TCP(handle, filter) {
    @Controller()
    class Front {
      @MessagePattern('ask') ask() {
        return handle();
      }
    }
    const optionsAt = (port) => ({ transport: Transport.TCP, options: { host: '127.0.0.1', port } });
    const client = new ClientTCP({ host: '127.0.0.1', port: await microservice(Front, filter, optionsAt) });
    closeAfterTest(() => client.close());
    return failureOf(client.send('ask', 1));
  },
};

const outage = () => connect(DOWN).send('test.Echo/Unary', {});
async function businessError() {
  const thrown = new TripleError(TripleCode.NOT_FOUND, 'no such user', { metadata: { 'x-inner': 'secret' } });
  const client = connect((await serve(controllerOf(() => Promise.reject(thrown)))).url);
  return () => client.send('test.Echo/Unary', {});
}
const errorsIn = (logs) => logs.filter((line) => line.startsWith('error'));
const LOGGED = `error: A handler failed because its call to test.Echo/Unary ended in UNAVAILABLE: Cannot connect to ${DOWN}`;

describe.each(Object.keys(TRANSPORTS))('on %s', (name) => {
  const ask = TRANSPORTS[name];

  it('an outage downstream keeps its code, is logged once, and shows no address', async () => {
    const logs = captureLogs();
    expect(await ask(outage)).toEqual({ code: TripleCode.UNAVAILABLE, message: MASKED });
    expect(errorsIn(logs)).toEqual([expect.stringContaining(LOGGED)]);
  });

  it('a business error passes on without its metadata, and is not logged', async () => {
    const [handle, logs] = [await businessError(), captureLogs()];
    expect(await ask(handle)).toEqual({ code: TripleCode.NOT_FOUND, message: 'no such user' });
    expect(errorsIn(logs)).toEqual([]);
  });

  it("Sentry's filter reports the outage, and not the business error", async () => {
    captureLogs();
    expect((await ask(outage, SentryGlobalFilter)).message).toBe(MASKED);
    await ask(await businessError(), SentryGlobalFilter);
    await Sentry.flush();
    expect(reported).toEqual([expect.stringContaining(`Cannot connect to ${DOWN}`)]);
  });

  it("a filter in the manner of Nest's manual gets the same result", async () => {
    @Catch(RpcException)
    class Rethrow {
      catch(exception) {
        return throwError(() => exception.getError());
      }
    }
    const logs = captureLogs();
    expect(await ask(outage, Rethrow)).toEqual({ code: TripleCode.UNAVAILABLE, message: MASKED });
    expect(errorsIn(logs)).toHaveLength(1);
  });
});

it("a TripleError that a handler on Nest's gRPC transport throws itself keeps its metadata", async () => {
  const metadata = { 'x-inner': 'mine', 'not ascii': 'é' };
  const thrown = () => Promise.reject(new TripleError(TripleCode.ABORTED, 'no', { metadata }));
  expect(await TRANSPORTS["Nest's gRPC"](thrown)).toEqual({
    code: TripleCode.ABORTED,
    message: 'no',
    inner: ['mine'],
  });
});

describe('in a gateway', () => {
  @Catch(TripleError)
  class ReportingFilter extends TripleExceptionFilter {
    @Sentry.SentryExceptionCaptured()
    catch(error, host) {
      return super.catch(error, host);
    }
  }

  it.each([
    ["Sentry's filter", SentryGlobalFilter, 500],
    ['our filter under its decorator', ReportingFilter, 503],
  ])('%s logs and reports an outage once', async (_, filter, status) => {
    @Controller()
    class Gateway {
      @Get() ask() {
        return firstValueFrom(outage());
      }
    }
    const logs = captureLogs();
    const app = await start((root) => NestFactory.create(root, { logger: false }), Gateway, filter);
    await app.listen(0, '127.0.0.1');
    const response = await fetch(await app.getUrl());
    expect([response.status, await response.text()]).toEqual([status, expect.not.stringContaining(DOWN)]);
    await Sentry.flush();
    const naming = [expect.stringContaining(`Cannot connect to ${DOWN}`)];
    expect([errorsIn(logs), reported]).toEqual([naming, naming]);
  });
});
