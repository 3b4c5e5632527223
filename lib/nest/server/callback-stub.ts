import { noop, Observable } from 'rxjs';
import { CallEnvironment, ClientCall } from '../../client/client-call';
import { resolveClientSettings } from '../../client/client-options';
import { decodeReply, encodeRequest, oneWayOutcome } from '../../client/dubbo/dubbo-messages';
import { type Channel, ENDED_ATTEMPT } from '../../client/invocation';
import { remoteMethod, remoteService } from '../../client/remote-method';
import { readFlag, readInteger } from '../../protocol/parameters';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError, TripleError } from '../../protocol/triple-error';
import type { JavaMethod } from '../../schema/java/definition/java-schema';
import { createStub } from '../../schema/method-names';
import type { CallbackLink } from '../../server/dubbo/server-callbacks';
import { readCallArguments, requestAmong } from '../client/call-arguments';

/** The stub that a handler gets for a callback. Its calls go through the client's pipeline, over the caller's connection. */
export function callbackStub(link: CallbackLink): object {
  const environment = new CallEnvironment(
    resolveClientSettings({}, { opened: noop, closed: noop, failed: noop }, link.logger),
  );
  const timeout = readInteger(link.parameter('timeout')) ?? 0;
  const service = remoteService(link.schema, { timeout: timeout > 0 ? timeout : undefined }, {});
  const channel = channelOver(link);
  return createStub(link.schema, (schema) => {
    const method = remoteMethod(service, schema);
    const { arity } = schema;
    const isOneWay = readFlag(link.parameter(`${schema.name}.return`) ?? link.parameter('return')) === false;
    return (...args: unknown[]) =>
      new Observable((subscriber) => {
        const options = readCallArguments(args[arity], args[arity + 1]);
        const call = { method, request: requestAmong(args, arity), options, isOneWay };
        // Don't use the ambient parent: a callback lives longer than the call that passed it.
        new ClientCall(environment, channel, call, subscriber).start(options.parent ?? undefined);
      });
  });
}

function channelOver(link: CallbackLink): Channel {
  const { serialization, attachments } = link;
  return {
    invoke(invocation, listener) {
      const method = invocation.method.schema as JavaMethod;
      try {
        const request = encodeRequest({ ...invocation, serialization }, method, attachments);
        if (!invocation.isOneWay) {
          const cancel = link.request(request, (header, body) =>
            listener.onEnd(
              body instanceof TripleError ? { error: body } : decodeReply(header!, body, method),
            ),
          );
          return { cancel };
        }
        link.request(request);
        listener.onEnd(oneWayOutcome(method));
      } catch (error) {
        listener.onEnd({ error: asTripleError(error, TripleCode.INVALID_ARGUMENT, 'Invalid request') });
      }
      return ENDED_ATTEMPT;
    },
  };
}
