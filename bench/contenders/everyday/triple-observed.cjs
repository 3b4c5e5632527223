// With the access log and telemetry on. Lines are formatted, and spans and metrics recorded, but none is written out.
const { ConsoleLogger } = require('@nestjs/common');
const { context, metrics, propagation, trace } = require('@opentelemetry/api');
const { AsyncLocalStorageContextManager } = require('@opentelemetry/context-async-hooks');
const { W3CTraceContextPropagator } = require('@opentelemetry/core');
const { MeterProvider, MetricReader } = require('@opentelemetry/sdk-metrics');
const { BasicTracerProvider, BatchSpanProcessor } = require('@opentelemetry/sdk-trace-base');
const { protoPath } = require('../../order.cjs');
const { contender } = require('./triple.cjs');

const exporter = { export: (_spans, done) => done({ code: 0 }), shutdown: async () => undefined };
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
propagation.setGlobalPropagator(new W3CTraceContextPropagator());
trace.setGlobalTracerProvider(
  new BasicTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter)] }),
);
metrics.setGlobalMeterProvider(new MeterProvider({ readers: [new (class extends MetricReader {})()] }));

class UnwrittenLog extends ConsoleLogger {
  printMessages([message], name, level) {
    if (level === 'error') console.error(message);
    this.lastLine = this.formatMessage(
      level,
      message,
      this.formatPid(process.pid),
      level,
      this.formatContext(name),
      '',
    );
  }
}

module.exports = contender('everyday.Orders', {
  protoPath,
  telemetry: true,
  server: { accessLog: true },
  logger: new UnwrittenLog(),
});
