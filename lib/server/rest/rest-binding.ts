import type { IncomingHttpHeaders } from 'node:http';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import type { JavaRouteDeclaration, JavaRouteParam } from '../../schema/java/definition/declarations';
import { quote } from '../../support/quote';
import type { ReplyForm } from '../http/reply-form';

/** Options that map a REST request and its response to the messages of a method. */
export interface RouteOptions {
  /**
   * The request field or Java parameter that the HTTP body fills. `*` means the whole request. Default: `*`
   * for POST, PUT and PATCH. Other routes take no body, and answer one with status 400.
   */
  body?: string;
  /** The field of the reply to send as the HTTP body. Default: the whole reply. */
  responseBody?: string;
  /**
   * The names of a Java method's parameters, in order. The path and the query fill the parameters by these
   * names. Default: the variables of the path, and then `*` for the body. If those are too few, the default
   * is the method's `paramNames`.
   */
  params?: readonly string[];
}

export interface RestRoute extends RouteOptions {
  readonly verb: string;
  readonly path: string;
  /** For a route that a Java interface declares. */
  readonly mapping?: JavaRouteDeclaration;
}

export type NamedParam = JavaRouteParam & { readonly name: string };

export interface RequestParts {
  readonly path: readonly [string, string][];
  readonly query: ReadonlyMap<string, readonly string[]>;
  readonly headers: IncomingHttpHeaders;
  /**
   * The body as parsed JSON, or as `parseBody` returned it. For a raw body, it is the JSON of a
   * `google.api.HttpBody`.
   */
  readonly body: unknown;
  /**
   * Reports a name in the request that matches no field. `kind` says where it was, and defaults to the query.
   * May throw.
   */
  ignore(name: string, kind?: string): void;
}

/** How one route's HTTP requests and replies map to its method's messages. */
export interface RestBinding {
  /** Whether the body is taken as it is, whatever its type. */
  readonly hasRawBody?: boolean;
  /** For a Java method: where each argument comes from. */
  readonly params?: readonly NamedParam[];
  /** Whether values and errors are in Dubbo Java's JSON rather than the plain form's. */
  readonly isJavaForm?: boolean;
  /** The only media types that its body may have, if it names any. */
  readonly consumes?: readonly string[];
  /** Parses the body of a route that accepts more than JSON. It may return a promise. */
  parseBody?(bytes: Buffer, contentType: string): unknown;
  toRequest(parts: RequestParts): unknown;
  readonly reply: ReplyForm;
  /** Chooses the reply's form from the request headers, for a route that offers several. */
  replyTo?(headers: IncomingHttpHeaders): ReplyForm;
}

export function badParameter(name: string, reason: string, kind = 'query parameter'): TripleError {
  return new TripleError(TripleCode.INVALID_ARGUMENT, `The ${kind} ${quote(name)} ${reason}`);
}
