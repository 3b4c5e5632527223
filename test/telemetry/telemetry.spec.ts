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
import { checkTripleHealth, TripleCode, TripleError } from 'nestjs-triple';
import { createRequire } from 'node:module';
import { firstValueFrom } from 'rxjs';
import { expect, it } from 'vitest';
import { all, failureOf, serveEcho } from '../support/app';
import { EchoController } from '../support/echo-controller';
import { controllerOf } from '../support/kinds';
import { eventually, sleep } from '../support/time';

const { context, metrics, propagation, SpanKind, SpanStatusCode, trace } = createRequire(import.meta.url)(
  '@opentelemetry/api',
);

it('records one trace across two services, and their durations; and nothing when off', async () => {
  const spans = new InMemorySpanExporter();
  const reader = new (class extends MetricReader {})();
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  propagation.setGlobalPropagator(new W3CTraceContextPropagator());
  trace.setGlobalTracerProvider(
    new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }),
  );
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  const on = { server: { telemetry: true }, client: { telemetry: true } };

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
