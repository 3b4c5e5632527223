import type * as Api from '@opentelemetry/api';
import { Observable } from 'rxjs';
import type { TripleInterceptor } from '../client/call-options';
import { attemptEnded } from '../cluster/cluster-events';
import { PROVIDER_STATES, type TripleServiceSnapshot } from '../cluster/snapshot';
import type { TripleMetadata } from '../protocol/metadata';
import { TripleCode } from '../protocol/triple-code';
import { messageOf, TripleError } from '../protocol/triple-error';
import type { TransportLogger } from '../support/logger';
import { CallRecorder, methodAttributes, variantAttributes } from './call-recorder';
import { type ClientTarget, targetAttributes } from './call-target';

const SETTER: Api.TextMapSetter<TripleMetadata> = {
  set: (metadata, key, value) => void metadata.set(key, value),
};

/** A client's spans and metrics. It follows the client's events from its first call until `stop`. */
export class ClientTelemetry {
  private readonly recorder = new CallRecorder('client');
  private readonly targetOf: ReturnType<typeof targetAttributes>;
  private unsubscribe?: () => void;

  constructor(
    target: ClientTarget,
    private readonly logger: TransportLogger,
    private readonly services: () => readonly TripleServiceSnapshot[],
  ) {
    this.targetOf = targetAttributes(target);
  }

  readonly interceptor: TripleInterceptor = (call, next) =>
    new Observable((subscriber) => {
      const { context, propagation } = this.recorder.api;
      this.start();
      const recorded = this.recorder.start(call, () => this.targetOf(call), context.active());
      let code = TripleCode.CANCELLED;
      let message: string | undefined;
      propagation.inject(recorded.context, call.metadata, SETTER);
      call.onRetry = (error) =>
        recorded.span.addEvent('attempt failed', {
          'triple.provider': error.provider,
          'rpc.response.status_code': TripleCode[error.code],
          'error.message': error.message,
        });
      subscriber.add(() => recorded.end(code, message, call.provider));
      return next().subscribe({
        next(reply) {
          // A single reply comes after its status, and its reader may leave before `complete`.
          if (call.responseTrailers) code = TripleCode.OK;
          subscriber.next(reply);
        },
        error(error) {
          code = error instanceof TripleError ? error.code : TripleCode.UNKNOWN;
          message = messageOf(error);
          subscriber.error(error);
        },
        complete() {
          code = TripleCode.OK;
          subscriber.complete();
        },
      });
    });

  private start(): void {
    if (this.unsubscribe) return;
    const { meter } = this.recorder;
    const attempts = meter.createCounter('triple.client.attempts', {
      description: 'Attempts that have ended',
    });
    const providers = meter.createObservableGauge('triple.client.providers', {
      description: 'Providers by state',
    });
    const observe = (result: Api.ObservableResult): void => this.observeProviders(result);
    providers.addCallback(observe);
    const stopListening = attemptEnded.subscribe(this.logger, (event) => {
      this.recorder.recordStalls(event);
      attempts.add(1, {
        ...methodAttributes(event),
        'triple.provider': event.provider,
        'triple.outcome': event.outcome,
        ...(event.refusal && { 'triple.refusal': event.refusal }),
      });
    });
    this.unsubscribe = () => {
      providers.removeCallback(observe);
      stopListening();
    };
  }

  stop(): void {
    this.unsubscribe?.();
    this.unsubscribe = undefined;
  }

  /** Every state is reported, also with 0, or a series would keep its last value. */
  private observeProviders(result: Api.ObservableResult): void {
    for (const service of this.services()) {
      const attributes = { 'rpc.service': service.name, ...variantAttributes(service) };
      for (const state of PROVIDER_STATES) {
        const { length } = service.providers.filter((provider) => provider.state === state);
        result.observe(length, { ...attributes, 'triple.state': state });
      }
    }
  }
}
