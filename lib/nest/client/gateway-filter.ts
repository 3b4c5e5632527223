import { STATUS_CODES, type ServerResponse } from 'node:http';
import { type ArgumentsHost, Catch, type ExceptionFilter, Logger } from '@nestjs/common';
import { throwError } from 'rxjs';
import { httpStatusOf } from '../../protocol/http/http-status';
import { TripleCode } from '../../protocol/triple-code';
import { maskEscaped, TripleError } from '../../protocol/triple-error';
import { oneLine } from '../../support/quote';

/**
 * A gateway replaces two of Triple's statuses. 408 and 404 would blame the gateway's caller, and browsers
 * repeat a request after 408.
 */
const GATEWAY_STATUS: Partial<Record<TripleCode, number>> = {
  [TripleCode.DEADLINE_EXCEEDED]: 504,
  [TripleCode.UNIMPLEMENTED]: 501,
};

/**
 * The methods that Express's response and Fastify's reply both have. Fastify keeps Node's response in `raw`.
 */
interface HttpReply {
  readonly raw?: ServerResponse;
  status(code: number): { type(mediaType: string): { send(body: string): unknown } };
}

/**
 * An exception filter for an HTTP gateway, under Express or Fastify. It turns a `TripleError` into the
 * matching HTTP status, with a body such as
 * `{ statusCode: 404, code: 'NOT_FOUND', message: 'No such user' }`. Without it, every failed call gives
 * status 500.
 *
 * DEADLINE_EXCEEDED gives 504, and UNIMPLEMENTED gives 501. From status 500 up, the message is logged and not
 * sent, because it may name internal addresses. Details and metadata are never sent.
 *
 * @example
 * ```ts
 * import type { INestApplication } from '@nestjs/common';
 * import { TripleExceptionFilter } from 'nestjs-triple';
 *
 * declare const app: INestApplication;
 *
 * app.useGlobalFilters(new TripleExceptionFilter());
 * ```
 */
@Catch(TripleError)
export class TripleExceptionFilter implements ExceptionFilter<TripleError> {
  readonly #logger = new Logger(TripleExceptionFilter.name);

  /**
   * Sends the HTTP response for an error. If the response has already begun, it closes the connection. For a
   * microservice or GraphQL handler, it passes the error on, without any internal addresses.
   */
  catch(thrown: TripleError, host: ArgumentsHost): unknown {
    const error = maskEscaped(thrown);
    // A global filter in a hybrid application also gets the errors of other transports. Pass those on.
    if (host.getType() === 'rpc') return throwError(() => error);
    if (host.getType() !== 'http') throw error;
    const statusCode = GATEWAY_STATUS[error.code] ?? httpStatusOf(error.code);
    const code = TripleCode[error.code];
    // Don't send the message of a server fault, because it may name internal addresses.
    const isFault = statusCode >= 500;
    // A masked error has been logged already.
    if (isFault && error === thrown) this.#logger.error(oneLine(`${code}: ${error.message}`));
    const reply = host.switchToHttp().getResponse<HttpReply & ServerResponse>();
    const response = reply.raw ?? reply;
    // Destroy a response that has begun. Ending it normally would make a partial answer look complete.
    if (response.headersSent) return void response.destroy();
    const message = isFault ? STATUS_CODES[statusCode] : error.message;
    reply.status(statusCode).type('application/json').send(JSON.stringify({ statusCode, code, message }));
    return undefined;
  }
}
