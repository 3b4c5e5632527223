import { HttpException, Logger } from '@nestjs/common';
import * as microservices from '@nestjs/microservices';
import { nearestCode } from '../../protocol/status';
import { isErrorCode, TripleCode } from '../../protocol/triple-code';
import { maskEscaped, TripleError, type TripleErrorOptions } from '../../protocol/triple-error';

const logger = new Logger('TripleServer');
/** The message of the `RpcException` that Nest throws when a guard returns false. */
const GUARD_REFUSAL = 'Forbidden resource';
/** New in Nest 12. */
const { GrpcException } = microservices as Partial<typeof microservices>;

/**
 * Maps a thrown value to a status. An error that is not meant for the caller is logged, and the caller gets a
 * general message.
 */
export function mapException(exception: unknown): TripleError {
  if (exception instanceof TripleError) return maskEscaped(exception);
  if (exception instanceof HttpException) return fromHttpException(exception);
  if (isRxTimeout(exception))
    return new TripleError(TripleCode.DEADLINE_EXCEEDED, exception.message, { cause: exception });
  if (
    exception instanceof microservices.RpcException ||
    (GrpcException && exception instanceof GrpcException)
  ) {
    const held = exception.getError();
    if (held !== exception) return mapErrorReply(held);
  }
  logger.error(exception);
  return new TripleError(TripleCode.UNKNOWN, 'Internal server error', { cause: exception });
}

/**
 * Maps a filter's result, or the content of an `RpcException`, to a status. Text and plain objects are meant
 * for the caller there, so they are sent.
 */
export function mapErrorReply(reply: unknown): TripleError {
  if (typeof reply === 'string') return mapErrorReply({ message: reply });
  if (typeof reply !== 'object' || reply === null || reply instanceof Error || 'stack' in reply)
    return mapException(reply);
  const { code, status, statusCode, message, details, metadata } = reply as Record<string, unknown>;
  const text = describe(message) ?? describe(details);
  const options = { details: Array.isArray(details) ? details : undefined, metadata } as TripleErrorOptions;
  const httpStatus = [statusCode, status].find((value) => typeof value === 'number' && value >= 400) as
    number | undefined;
  const fallback = text === GUARD_REFUSAL ? TripleCode.PERMISSION_DENIED : nearestCode(httpStatus ?? 0);
  try {
    return new TripleError(isErrorCode(code) ? code : fallback, text, options);
  } catch (invalidMetadata) {
    logger.error(invalidMetadata);
    return new TripleError(isErrorCode(code) ? code : fallback, text);
  }
}

/** Recognises RxJS's `TimeoutError` by its shape, because it may come from another copy of RxJS. */
function isRxTimeout(exception: unknown): exception is Error {
  return exception instanceof Error && exception.name === 'TimeoutError' && 'info' in exception;
}

function fromHttpException(exception: HttpException): TripleError {
  // ValidationPipe puts its messages in the response, as an array.
  const { message } = Object(exception.getResponse()) as { message?: unknown };
  return new TripleError(nearestCode(exception.getStatus()), describe(message) ?? exception.message, {
    cause: exception,
  });
}

function describe(message: unknown): string | undefined {
  if (typeof message === 'string') return message;
  return Array.isArray(message) && message.every((line) => typeof line === 'string')
    ? message.join('; ')
    : undefined;
}
