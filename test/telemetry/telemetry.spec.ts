import { HealthCheckService, TerminusModule } from '@nestjs/terminus';
import { Test } from '@nestjs/testing';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import {
  checkTripleHealth,
  javaInterface,
  TripleCode,
  TripleError,
  TripleMethod,
  TripleService,
} from 'nestjs-triple';
import { createRequire } from 'node:module';
import { firstValueFrom, of } from 'rxjs';
import { beforeEach, describe, expect, it } from 'vitest';
import { all, connect, failureOf, serve, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { controllerOf } from '../support/kinds';
import { freePort } from '../support/process';
import { eventually, sleep } from '../support/time';

const { context, metrics, propagation, SpanKind, SpanStatusCode, trace } = createRequire(import.meta.url)(
  '@opentelemetry/api',
);

const on = { server: { telemetry: true }, client: { telemetry: true } };
let spans, reader;

beforeEach(() => {
  spans = new InMemorySpanExporter();
  reader = new (class extends MetricReader {})();
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  propagation.setGlobalPropagator(new W3CTraceContextPropagator());
  trace.setGlobalTracerProvider(
    new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }),
  );
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  return () => [context, propagation, trace, metrics].forEach((api) => api.disable());
});

it('records one trace across two services, and their durations; and nothing when off', async () => {
  await all((await serveEcho(EchoController)).echo.unary({}));
  const backend = await serveEcho(
    controllerOf(() => Promise.reject(new TripleError(TripleCode.NOT_FOUND))),
    on,
  );
  const gateway = await serveEcho(
    controllerOf((note) =>
      sleep(1)
        .then(() => failureOf(backend.echo.serverStream(note)))
        .then(() => note),
    ),
    on,
  );
  await firstValueFrom(gateway.echo.unary({}));

  await eventually(() => expect(spans.getFinishedSpans()).toHaveLength(4));
  const chain = [];
  for (let parent; chain.length < 4; parent = chain.at(-1).spanContext().spanId)
    chain.push(spans.getFinishedSpans().find((span) => span.parentSpanContext?.spanId === parent));
  expect(
    chain.map(({ name, kind, status, attributes }) => [
      name,
      SpanKind[kind],
      SpanStatusCode[status.code],
      attributes['rpc.response.status_code'],
    ]),
  ).toEqual([
    ['test.Echo/Unary', 'CLIENT', 'UNSET', 'OK'],
    ['test.Echo/Unary', 'SERVER', 'UNSET', 'OK'],
    ['test.Echo/ServerStream', 'CLIENT', 'ERROR', 'NOT_FOUND'],
    ['test.Echo/ServerStream', 'SERVER', 'UNSET', 'NOT_FOUND'],
  ]);
  const recorded = (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics;
  expect(recorded.map(({ descriptor, dataPoints }) => [descriptor.name, dataPoints.length]).sort()).toEqual([
    ['rpc.client.call.duration', 2],
    ['rpc.server.call.duration', 2],
  ]);
});

describe('names the server and the system', () => {
  const Clock = javaInterface('test.Clock', { now: { params: [], returns: 'int' } });
  @TripleService(Clock)
  class ClockController {
    @TripleMethod() now() {
      return 1;
    }
  }
  async function attributesOf(kind) {
    const span = () => spans.getFinishedSpans().find((each) => SpanKind[each.kind] === kind);
    await eventually(() => expect(span()).toBeDefined());
    const recorded = (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics;
    const { dataPoints } = recorded.find(({ descriptor }) => descriptor.name.includes(kind.toLowerCase()));
    return { span: span().attributes, metric: dataPoints[0].attributes };
  }

  it.each([
    ['a url', 'grpc', '127.0.0.1', (port) => ({ url: `127.0.0.1:${port}` })],
    ['a dubbo:// url', 'dubbo', '127.0.0.1', (port) => ({ url: `dubbo://127.0.0.1:${port}` })],
    ['a dns:// name', 'grpc', 'localhost', (port) => ({ url: `dns:///localhost:${port}` })],
    [
      'a resolver',
      'dubbo',
      '127.0.0.1',
      (port) => ({ resolver: { watch: () => of([{ host: '127.0.0.1', port, protocol: 'dubbo' }]) } }),
    ],
  ])('of %s', async (_, system, address, optionsFor) => {
    const { port } = await serve(ClockController, { telemetry: true, dubbo: true });
    await all(
      connect(undefined, { telemetry: true, ...optionsFor(port) })
        .getService(Clock)
        .now(),
    );
    const common = {
      'rpc.system.name': system,
      'rpc.method': 'test.Clock/now',
      'rpc.response.status_code': 'OK',
      'server.port': port,
    };
    const peer = (port) => ({ 'network.peer.address': '127.0.0.1', 'network.peer.port': port });
    const [client, server] = [address, '127.0.0.1'].map((host) => ({ ...common, 'server.address': host }));
    expect(await attributesOf('CLIENT')).toEqual({ metric: client, span: { ...client, ...peer(port) } });
    expect(await attributesOf('SERVER')).toEqual({
      metric: server,
      span: { ...server, ...peer(expect.any(Number)) },
    });
  });

  it.each([
    [{}, 'test.Clock'],
    [{ version: '2.0.0' }, 'test.Clock:2.0.0'],
    [{ group: 'gray' }, 'test.Clock::gray'],
  ])('of a registry by the service %j, and without its password', async (variant, target) => {
    const server = `127.0.0.1:${await freePort()}`;
    const client = connect(undefined, {
      telemetry: true,
      registry: `nacos://admin:p@s/s@${server}?namespace=x`,
    });
    await failureOf(client.getService(Clock, variant).now({ timeout: 20 }));
    const { span } = await attributesOf('CLIENT');
    expect([span['server.address'], span['server.port']]).toEqual([`nacos://${server}/${target}`, undefined]);
  });
});

it('the health indicator works with Terminus', async () => {
  const { client, server } = await serveEcho(EchoController);
  const terminus = (
    await Test.createTestingModule({ imports: [TerminusModule.forRoot({ logger: false })] }).compile()
  ).get(HealthCheckService);
  const check = () =>
    terminus.check([() => checkTripleHealth('echo', client, { service: 'test.Echo', timeout: 10_000 })]);
  expect(await check()).toMatchObject({ status: 'ok', info: { echo: { status: 'up' } } });
  server.health.set('test.Echo', 'NOT_SERVING');
  expect((await failureOf(check())).getResponse()).toMatchObject({
    status: 'error',
    error: { echo: { message: 'NOT_SERVING' } },
  });
});
