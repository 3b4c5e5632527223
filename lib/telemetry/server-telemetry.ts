import type * as Api from '@opentelemetry/api';
import type { TripleMetadata } from '../protocol/metadata';
import { TripleCode } from '../protocol/triple-code';
import type { TripleError } from '../protocol/triple-error';
import { describeCall } from '../server/call-report';
import type { ServerExtension } from '../server/extension';
import { callEnded, callRefused } from '../server/server-events';
import { CallRecorder, methodAttributes } from './call-recorder';
import { serverAttributes, systemAttributes } from './call-target';

const GETTER: Api.TextMapGetter<TripleMetadata> = {
  keys: (metadata) => [...metadata].map(([key]) => key),
  get: (metadata, key) => metadata.get(key),
};

export function serverTelemetry(): ServerExtension {
  const recorder = new CallRecorder('server');
  const { context, propagation, ROOT_CONTEXT } = recorder.api;
  let listening: Api.Attributes = {};
  let refusals: Api.Counter | undefined;
  let subscriptions: (() => void)[] = [];
  return {
    started(address) {
      listening = serverAttributes(address);
    },
    prepare(host) {
      const { dispatch, logger } = host;
      host.dispatch = (handler, request, call) => {
        const span = recorder.start(
          describeCall(call),
          () => ({ ...systemAttributes(call.protocol), ...listening }),
          propagation.extract(ROOT_CONTEXT, call.metadata, GETTER),
        );
        call.onSettled((error) => span.end(error?.code ?? TripleCode.OK, error && textOf(error), call.peer));
        context.with(span.context, dispatch, undefined, handler, request, call);
      };
      subscriptions = [
        callEnded.subscribe(logger, (event) => recorder.recordStalls(event)),
        callRefused.subscribe(logger, (event) => {
          refusals ??= recorder.meter.createCounter('triple.server.refusals', {
            description: 'Calls that were turned away before their handler ran',
          });
          refusals.add(1, { ...methodAttributes(event), 'triple.refusal': event.cause });
        }),
      ];
    },
    stopped() {
      for (const unsubscribe of subscriptions) unsubscribe();
    },
  };
}

/** The caller may have got a masked text, but the span is for the server's operators. */
function textOf({ message, cause }: TripleError): string {
  return cause instanceof Error && !message.includes(cause.message)
    ? `${message}: ${cause.message}`
    : message;
}
