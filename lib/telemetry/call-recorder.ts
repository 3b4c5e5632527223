import type * as Api from '@opentelemetry/api';
import type { TripleAddress } from '../protocol/address';
import type { ServiceVariant } from '../protocol/service-key';
import { TripleCode } from '../protocol/triple-code';
import { loadOptionalPackage } from '../support/optional-package';
import { peerAttributes } from './call-target';

const SCOPE = 'nestjs-triple';
/** For the metrics that the conventions do not define, so that a view can keep or drop them all. */
const OWN_SCOPE = 'nestjs-triple/transport';
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];
/** The other codes are the caller's fault, so they do not mark a server's span as failed. */
const SERVER_FAULTS = [
  TripleCode.UNKNOWN,
  TripleCode.DEADLINE_EXCEEDED,
  TripleCode.UNIMPLEMENTED,
  TripleCode.INTERNAL,
  TripleCode.UNAVAILABLE,
  TripleCode.DATA_LOSS,
];

interface RecordedCall {
  readonly context: Api.Context;
  readonly span: Api.Span;
  end(code: TripleCode, message: string | undefined, peer: TripleAddress | undefined): void;
}

/** What both sides' events say of a call. */
interface DescribedCall extends ServiceVariant {
  readonly service?: string;
  readonly method?: string;
}

interface Instruments {
  readonly duration: Api.Histogram;
  readonly active: Api.UpDownCounter;
  readonly stalled: Api.Counter;
  readonly meter: Api.Meter;
}

/** Spans and metrics of the calls of one side, by https://opentelemetry.io/docs/specs/semconv/rpc/ */
export class CallRecorder {
  readonly api = loadOptionalPackage<typeof Api>('@opentelemetry/api', 'The option telemetry');
  private made?: Instruments;

  constructor(private readonly side: 'server' | 'client') {}

  get meter(): Api.Meter {
    return this.instruments.meter;
  }

  /**
   * Starts a call's span and metrics. `target` is read again at the end, because a client chooses its provider later.
   */
  start(call: DescribedCall, target: () => Api.Attributes, parent: Api.Context): RecordedCall {
    const { api, side } = this;
    const { duration, active } = this.instruments;
    const method = methodAttributes(call);
    const attributes = { ...target(), ...method };
    const kind = side === 'server' ? api.SpanKind.SERVER : api.SpanKind.CLIENT;
    const span = api.trace
      .getTracer(SCOPE)
      .startSpan(`${method['rpc.method']}`, { kind, attributes }, parent);
    const startedAt = performance.now();
    active.add(1, method);
    const end: RecordedCall['end'] = (code, message, peer) => {
      const hasFailed = side === 'server' ? SERVER_FAULTS.includes(code) : code !== TripleCode.OK;
      const outcome = {
        ...target(),
        'rpc.response.status_code': TripleCode[code],
        ...(hasFailed && { 'error.type': TripleCode[code] }),
      };
      if (hasFailed) span.setStatus({ code: api.SpanStatusCode.ERROR, message });
      span.setAttributes({ ...outcome, ...peerAttributes(peer) }).end();
      active.add(-1, method);
      duration.record((performance.now() - startedAt) / 1000, { ...attributes, ...outcome });
    };
    return { context: api.trace.setSpan(parent, span), span, end };
  }

  recordStalls(call: DescribedCall & { stalledMs: number; requestStalledMs: number }): void {
    const add = (ms: number, stream: string): void => {
      if (ms > 0)
        this.instruments.stalled.add(ms / 1000, { ...methodAttributes(call), 'triple.stream': stream });
    };
    add(call.stalledMs, 'reply');
    add(call.requestStalledMs, 'request');
  }

  /** Made on first use, as a meter that is asked for before the SDK has started stays a no-op. */
  private get instruments(): Instruments {
    if (this.made) return this.made;
    const { api, side } = this;
    const duration = api.metrics.getMeter(SCOPE).createHistogram(`rpc.${side}.call.duration`, {
      unit: 's',
      advice: { explicitBucketBoundaries: BUCKETS },
    });
    const meter = api.metrics.getMeter(OWN_SCOPE);
    const active = meter.createUpDownCounter(`triple.${side}.active_calls`, {
      description: 'Calls in flight',
    });
    const stalled = meter.createCounter(`triple.${side}.stall.time`, {
      unit: 's',
      description: 'Time for which streams were held back by their readers, added when they end',
    });
    return (this.made = { duration, active, stalled, meter });
  }
}

export function methodAttributes({ service, method, group, version }: DescribedCall): Api.Attributes {
  return {
    // The conventions' word for a method that is not known.
    'rpc.method': service && method ? `${service}/${method}` : '_OTHER',
    ...variantAttributes({ group, version }),
  };
}

export function variantAttributes({ group, version }: ServiceVariant): Api.Attributes {
  return { ...(group && { 'dubbo.group': group }), ...(version && { 'dubbo.version': version }) };
}
