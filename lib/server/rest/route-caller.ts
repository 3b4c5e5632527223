import { toUtf8 } from '../../protocol/http/charset';
import { parseContentType } from '../../protocol/http/content-type';
import { parseJson } from '../../protocol/http/json';
import { RequestError } from '../../protocol/limits';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import type { MethodSchema } from '../../schema/service-schema';
import { isRecord } from '../../schema/value-error';
import { DEFAULT_MAX_DEPTH, type ValueOptions } from '../../schema/value-options';
import type { TransportLogger } from '../../support/logger';
import { quote } from '../../support/quote';
import { OnceWarner } from '../../support/warn-once';
import type { HttpRequest } from '../http/http-request';
import type { PlainExchange } from '../http/plain-exchange';
import { JSON_TYPE } from '../http/reply-form';
import type { MountedService } from '../method-router';
import { badParameter, type RequestParts, type RestBinding } from './rest-binding';
import { parseQuery } from './url-text';

/**
 * The maximum number of unknown parameters to warn about. Callers choose the names, and could otherwise flood the log.
 */
const MAX_WARNED_PARAMETERS = 1000;

/** The route that a request has matched. */
export interface RouteMatch {
  readonly service: MountedService;
  /** Its HTTP method and path, for messages. */
  readonly label: string;
  readonly path: RequestParts['path'];
  /** Reads the body. */
  readonly binding: RestBinding;
  readonly takesBody?: boolean;
  /** Chooses the method from the arguments, because overloads share a route. */
  choose(parts: RequestParts): { readonly method: MethodSchema; readonly binding: RestBinding };
}

/** Reads a matched request's query and body, and calls its method. */
export class RouteCaller {
  private readonly warner = new OnceWarner(MAX_WARNED_PARAMETERS);

  constructor(private readonly options: Pick<ValueOptions, 'maxDepth' | 'strict'>) {}

  call(exchange: PlainExchange, request: HttpRequest, match: RouteMatch): void {
    const { headers } = request;
    const query = parseQuery(request.path.replace(/^[^?]*\??/, ''));
    const ignore = (name: string, kind?: string): void =>
      this.ignore(name, kind, match, exchange.host.logger);
    const invoke = (body: unknown): void => {
      const parts = { path: match.path, query, headers, body, ignore };
      const { method, binding } = match.choose(parts);
      exchange.replyAs = binding.replyTo?.(headers) ?? binding.reply;
      exchange.call.route(match.service, method);
      exchange.call.invoke(binding.toRequest(parts));
    };
    exchange.readBody((bytes) => {
      const body = this.bodyOf(match, bytes, headers['content-type']);
      if (body instanceof Promise) body.then(invoke).catch((error) => exchange.call.abort(error));
      else invoke(body);
    });
  }

  private bodyOf({ binding, takesBody, label }: RouteMatch, bytes: Buffer, contentType = ''): unknown {
    if (binding.parseBody) return binding.parseBody(bytes, contentType);
    if (binding.hasRawBody) return { contentType, data: bytes.toString('base64') };
    const { mediaType, charset } = parseContentType(contentType);
    // Require JSON. Browsers send other types across origins without a CORS preflight, which would allow CSRF.
    if (bytes.length > 0 && mediaType !== JSON_TYPE) {
      throw new RequestError(
        TripleCode.INVALID_ARGUMENT,
        `Content type ${quote(mediaType)} is not supported; use ${JSON_TYPE}`,
        415,
      );
    }
    const body = parseJson(toUtf8(bytes, charset), this.options.maxDepth ?? DEFAULT_MAX_DEPTH);
    if (takesBody || body == null || (isRecord(body) && Object.keys(body).length === 0)) return body;
    throw new TripleError(TripleCode.INVALID_ARGUMENT, `${label} takes no body; put the fields in the query`);
  }

  /**
   * Warns about an unknown parameter. Only `strict` rejects it, because browsers and proxies add parameters of their
   * own.
   */
  private ignore(
    name: string,
    kind: string | undefined,
    { label }: RouteMatch,
    logger: TransportLogger,
  ): void {
    if (!this.options.strict && this.warner.isFull) return;
    const refusal = badParameter(name, `fills nothing at ${label}`, kind);
    if (this.options.strict) throw refusal;
    const { message } = refusal;
    this.warner.warn(
      logger,
      message,
      () => `${message}, and is ignored; strict: true refuses such a request`,
    );
  }
}
