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
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { all, closeAfterTest, connect, failureOf, serve, serveEcho } from '../support/app';
import { extractSamples } from '../support/docs';
import { EchoController } from '../support/echo-controller';
import { controllerOf } from '../support/kinds';
import { freePort } from '../support/process';
import { grpcProviders, inTurn, outcomeOf } from '../support/providers';
import { eventually, never, sleep } from '../support/time';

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

/** The values of a metric, by the values of some of its attributes. */
async function seriesOf(name, ...attributes) {
  const recorded = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
  const points = recorded.find(({ descriptor }) => descriptor.name === name)?.dataPoints ?? [];
  return Object.fromEntries(
    points.map((point) => [attributes.map((key) => point.attributes[key]).join(' '), point.value]),
  );
}

it('counts attempts and providers, and puts failed attempts and the error on the span', async () => {
  const [a, b] = await grpcProviders('ab');
  a.fault = TripleCode.UNAVAILABLE;
  const client = connect([a.url, b.url], {
    telemetry: true,
    loadBalance: 'roundrobin',
    ejection: { baseTime: 60_000 },
  });
  const echo = client.getService('test.Echo', { group: 'blue', version: '2' });
  await inTurn(30, () => echo.idempotent({}));
  b.fault = TripleCode.NOT_FOUND;
  await outcomeOf(echo.idempotent({ text: 'user' }));
  expect(await seriesOf('triple.client.attempts', 'triple.provider', 'triple.outcome')).toMatchObject({
    [`${a.url} error`]: a.calls,
    [`${b.url} ok`]: 30,
    [`${b.url} error`]: 1,
  });
  expect(await seriesOf('triple.client.providers', 'dubbo.group', 'triple.state')).toMatchObject({
    'blue ready': 1,
    'blue ejected': 1,
    'blue down': 0,
  });
  const finished = spans.getFinishedSpans();
  const retries = finished.flatMap(({ events }) =>
    events.map(({ attributes }) => attributes['triple.provider']),
  );
  expect(retries).toEqual(Array(a.calls).fill(a.url));
  expect(finished.at(-1)).toMatchObject({
    status: { message: 'no user' },
    attributes: { 'dubbo.group': 'blue', 'dubbo.version': '2' },
  });
});

it('counts calls in flight and refusals, and gives the server the text that it masks', async () => {
  let begun = 0;
  const handle = ({ text }) => (text ? Promise.reject(new Error(text)) : (begun++, never()));
  const { echo } = await serveEcho(controllerOf(handle, { parameters: { executes: 1 } }), on);
  const running = echo.unary({}).subscribe();
  await eventually(() => expect(begun).toBe(1));
  await failureOf(echo.unary({}));
  const inFlight = () =>
    Promise.all(['server', 'client'].map((side) => seriesOf(`triple.${side}.active_calls`, 'rpc.method')));
  expect(await inFlight()).toEqual(Array(2).fill({ 'test.Echo/Unary': 1 }));
  expect(await seriesOf('triple.server.refusals', 'rpc.method', 'triple.refusal')).toEqual({
    'test.Echo/Unary executes': 1,
  });
  running.unsubscribe();
  await eventually(async () => expect(await inFlight()).toEqual(Array(2).fill({ 'test.Echo/Unary': 0 })));
  await failureOf(echo.idempotent({ text: 'disk full' }));
  const failed = spans.getFinishedSpans().filter(({ name }) => name.endsWith('Idempotent'));
  expect(failed.map(({ status }) => status.message)).toEqual([
    'Internal server error: disk full',
    'Internal server error',
  ]);
});

it('adds up the time for which a slow reader held a stream back, on both sides', async () => {
  const { echo } = await serveEcho(EchoController, on);
  for await (const { count } of echo.serverStream({ count: 200, data: Buffer.alloc(65_536) }))
    if (count === 0) await sleep(300);
  for (const side of ['server', 'client'])
    await eventually(async () =>
      expect((await seriesOf(`triple.${side}.stall.time`, 'triple.stream')).reply).toBeGreaterThan(0.1),
    );
});

it("Prometheus can scrape the manual's set-up", async () => {
  const port = await freePort();
  vi.stubEnv('METRICS_PORT', String(port));
  metrics.disable();
  const { meters } = await import(extractSamples('docs/observability.md', 'prometheus')[0]);
  closeAfterTest(() => (vi.unstubAllEnvs(), meters.shutdown()));
  const { echo, url } = await serveEcho(EchoController, on);
  await all(echo.unary({}));
  const lines = (await (await eventually(() => fetch(`http://127.0.0.1:${port}/metrics`))).text()).split(
    '\n',
  );
  for (const pattern of [
    `^triple_client_attempts_total{.*triple_provider="${url}",triple_outcome="ok".*} 1$`,
    '^triple_client_providers{.*triple_state="ready".*} 1$',
    '^rpc_server_call_duration_count{.*rpc_method="test.Echo/Unary".*} 1$',
  ])
    expect(lines).toContainEqual(expect.stringMatching(pattern));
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
