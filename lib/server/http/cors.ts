import type { HeaderBlock } from '../../protocol/metadata-headers';
import type { ServerExtension } from '../extension';

/** Options that say which web pages may call the server from a browser. */
export interface CorsOptions {
  /**
   * The origins whose pages may call the server, such as `https://shop.example`. Give one, a list, `*` for
   * all, or a function that returns whether an origin is allowed. A preflight from another origin gets status
   * 403.
   */
  origin: string | readonly string[] | ((origin: string) => boolean);
  /** Allows pages to send cookies. With the origin `*`, it stops the server from starting. Default: false. */
  credentials?: boolean;
  /**
   * The response headers that pages may read when `credentials` is set, besides gRPC's own. Without
   * `credentials`, pages may read all headers. Default: none.
   */
  exposedHeaders?: readonly string[];
  /** How long a browser may cache the answer to a preflight request, in seconds (not ms). Default: 1,800. */
  maxAge?: number;
}

const PROTOCOL_HEADERS = ['grpc-status', 'grpc-message', 'grpc-status-details-bin', 'grpc-encoding'];

export function cors(options: true | CorsOptions): ServerExtension {
  const {
    origin,
    credentials,
    exposedHeaders = [],
    maxAge = 1800,
  }: CorsOptions = options === true ? { origin: '*' } : options;
  const listed =
    typeof origin === 'function' ? [] : [origin].flat().map((each) => each.toLowerCase().replace(/\/$/, ''));
  if (credentials && listed.includes('*'))
    throw new Error('cors.credentials needs a list of origins, not "*"');
  const allows = (asked: string): boolean => {
    try {
      return typeof origin === 'function'
        ? origin(asked)
        : listed.includes('*') || listed.includes(asked.toLowerCase());
    } catch {
      // Refuse the origin if the user's function throws. The caller chooses the origin, and `new URL('null')`
      // throws, for example.
      return false;
    }
  };
  const granted: HeaderBlock = {
    'access-control-expose-headers': [...PROTOCOL_HEADERS, ...(credentials ? exposedHeaders : ['*'])].join(
      ', ',
    ),
    ...(credentials && { 'access-control-allow-credentials': 'true' }),
  };
  return {
    serveHttp(request) {
      const {
        origin: asked,
        'access-control-request-method': method,
        'access-control-request-headers': headers,
      } = request.headers;
      const isAllowed = asked !== undefined && allows(asked);
      request.extraHeaders = {
        vary: 'origin',
        ...(isAllowed && { ...granted, 'access-control-allow-origin': asked }),
      };
      if (request.method !== 'OPTIONS' || asked === undefined || method === undefined) return false;
      const preflight = {
        'access-control-allow-methods': method,
        'access-control-allow-headers': headers ?? 'content-type',
        'access-control-max-age': maxAge,
      };
      request.respond(isAllowed ? 204 : 403, isAllowed ? preflight : {});
      return true;
    },
  };
}
