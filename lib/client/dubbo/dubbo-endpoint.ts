import { wasRejectedBeforeRunning, type TableEntry } from '../../protocol/dubbo/callback-table';
import { serializationId } from '../../protocol/dubbo/dubbo-frames';
import { messageTooLarge } from '../../protocol/limits';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError, TripleError } from '../../protocol/triple-error';
import { JavaMethod } from '../../schema/java/definition/java-schema';
import type { ClientSettings } from '../client-options';
import { ConnectionPool, type Waiter } from '../connection/connection-pool';
import {
  type Attempt,
  type AttemptListener,
  type ConnectionStatus,
  ENDED_ATTEMPT,
  type Endpoint,
  type EndpointAddress,
  type Invocation,
} from '../invocation';
import { type CallbackArgument, callbackArguments, withoutCallbacks } from './callback-arguments';
import { DubboConnection } from './dubbo-connection';
import { decodeReply, encodeRequest, oneWayOutcome } from './dubbo-messages';

/** One dubbo:// provider. */
export class DubboEndpoint implements Endpoint {
  private readonly pool: ConnectionPool<DubboConnection>;

  constructor(
    address: EndpointAddress,
    private readonly settings: ClientSettings,
  ) {
    this.pool = new ConnectionPool(address, settings, DubboConnection);
  }

  get status(): ConnectionStatus {
    return this.pool;
  }

  invoke(invocation: Invocation, listener: AttemptListener): Attempt {
    const { schema: method, path } = invocation.method;
    const { maxMessageBytes, maxBufferedBytes } = this.settings.limits;
    let request: Buffer;
    let passed: CallbackArgument[] | undefined;
    try {
      if (!(method instanceof JavaMethod) || method.requestStream || method.responseStream) {
        const what = method instanceof JavaMethod ? 'a streaming method' : 'a protobuf method';
        throw new TripleError(
          TripleCode.UNIMPLEMENTED,
          `${path} is ${what}, which needs Triple; the provider speaks dubbo://`,
        );
      }
      if (method.callbacks) {
        const [sent, ids] = withoutCallbacks(invocation, (passed = callbackArguments(invocation)));
        request = encodeRequest(sent, method, ids);
      } else request = encodeRequest(invocation, method);
      // Check the size here, because Java closes the whole connection when it gets a larger request.
      if (request.length > maxMessageBytes) throw messageTooLarge(maxMessageBytes, request.length);
    } catch (error) {
      listener.onEnd({ error: asTripleError(error, TripleCode.INVALID_ARGUMENT, 'Invalid request') });
      return ENDED_ATTEMPT;
    }
    const serialization = serializationId(invocation.serialization);
    let cancel = (): void => this.pool.withdraw(waiter);
    const waiter: Waiter<DubboConnection> = {
      deadline: invocation.deadline,
      needsAnswer: invocation.hasAlternatives,
      belongsOn: passed && ((connection) => passed.some((each) => connection.hasCallback(each))),
      onNoConnection: (error) => listener.onEnd({ error, isUnprocessed: true }),
      onConnection(connection) {
        if (connection.unsentBytes > maxBufferedBytes) {
          const message = `The provider is not reading, and the unsent requests exceed maxBufferedBytes (${maxBufferedBytes})`;
          return waiter.onNoConnection(new TripleError(TripleCode.RESOURCE_EXHAUSTED, message));
        }
        let undo: (() => void) | undefined;
        try {
          undo = passed && connection.callbacks.pass(passed, invocation, listener);
        } catch (error) {
          return listener.onEnd({ error: error as TripleError });
        }
        listener.onSend?.();
        if (invocation.isOneWay) {
          connection.request(request, serialization);
          return listener.onEnd(oneWayOutcome(method));
        }
        cancel = connection.request(request, serialization, (header, body) => {
          if (undo && (!header || wasRejectedBeforeRunning(header.status))) undo();
          listener.onEnd(body instanceof TripleError ? { error: body } : decodeReply(header!, body, method));
        });
      },
    };
    this.pool.acquire(waiter);
    return { cancel: () => cancel() };
  }

  hasCallback(callback: TableEntry): boolean {
    return this.pool.find((connection) => connection.hasCallback(callback)) !== undefined;
  }

  connect(): Promise<void> {
    return this.pool.connect();
  }

  close(): Promise<void> {
    return this.pool.close();
  }
}
