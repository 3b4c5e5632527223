import type { ArgumentsHost } from '@nestjs/common';
import { PipesConsumer } from '@nestjs/core/pipes/pipes-consumer.js';
import { BaseRpcExceptionFilter } from '@nestjs/microservices';
import { throwError } from 'rxjs';
import { RemoteInbound } from '../../server/remote-inbound';
import { mapException } from './exception-mapping';
import { IMPLICIT_PARAMETER } from './handlers/handler-parameters';
import { TripleContext } from './triple-context';

let isInstalled = false;

/**
 * Wraps two methods of Nest, for which a transport has no hook. The first `TripleServer` installs the
 * wrappers. They act on Triple calls only, and do not change other transports.
 */
export function installNestHooks(): void {
  if (isInstalled) return;
  isInstalled = true;
  keepStatusOfUnfilteredExceptions();
  applyPipesToEachMessage();
}

/**
 * Keeps the status of an exception that no filter handles. Nest's default filter replaces all but
 * `RpcException` with a fixed text. We cannot add a filter of our own, because it would run instead of the
 * user's.
 */
function keepStatusOfUnfilteredExceptions(): void {
  const original = BaseRpcExceptionFilter.prototype.catch;
  BaseRpcExceptionFilter.prototype.catch = function (exception: unknown, host: ArgumentsHost) {
    const call = TripleContext.callOf(host?.getArgByIndex?.(1));
    if (!call) return original.call(this, exception, host);
    // Don't log an AbortError after the call has ended. It is the normal result of a cancellation.
    const isExpectedAbort = call.isSettled && (exception as Error | undefined)?.name === 'AbortError';
    const error = isExpectedAbort ? exception : mapException(exception);
    return throwError(() => error);
  };
}

/**
 * Runs pipes on each message of a streamed request. Nest would run them once on the stream object, so
 * `ValidationPipe` would check no message.
 */
function applyPipesToEachMessage(): void {
  const original = PipesConsumer.prototype.apply;
  PipesConsumer.prototype.apply = function (value: unknown, metadata, pipes) {
    if (String(metadata.type) === IMPLICIT_PARAMETER) return Promise.resolve(value);
    if (!(value instanceof RemoteInbound)) return original.call(this, value, metadata, pipes);
    return Promise.resolve(value.checkedBy((message) => original.call(this, message, metadata, pipes)));
  };
}
