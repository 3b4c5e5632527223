import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import { quote } from '../../support/quote';
import type { ReplyForm } from '../http/reply-form';

export interface RouteOptions {
  /** The field or Java parameter that the body fills; `*` is the whole request. Default: `*` for POST, PUT and PATCH. */
  body?: string;
  /** The field of the reply to send in place of the whole. */
  responseBody?: string;
  /** Names for a Java method's parameters, in order. Default: the path's variables, then `*` for the body. */
  params?: readonly string[];
}

export interface RestRoute extends RouteOptions {
  readonly verb: string;
  readonly path: string;
}

export interface RequestParts {
  readonly path: readonly [string, string][];
  readonly query: ReadonlyMap<string, readonly string[]>;
  /** As JSON. For a raw body, that of a `google.api.HttpBody`. */
  readonly body: unknown;
  /** Reports a query parameter that fills nothing. May throw. */
  ignore(name: string): void;
}

/** How one route's HTTP requests and replies map to its method's messages. */
export interface RestBinding {
  /** Whether the body is taken as it is, whatever its type. */
  readonly hasRawBody?: boolean;
  toRequest(parts: RequestParts): unknown;
  readonly reply: ReplyForm;
}

export function badParameter(name: string, reason: string): TripleError {
  return new TripleError(TripleCode.INVALID_ARGUMENT, `The query parameter ${quote(name)} ${reason}`);
}
