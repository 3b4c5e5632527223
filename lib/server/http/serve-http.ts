import { parseContentType } from '../../protocol/http/content-type';
import type { CallHost } from '../call-host';
import type { ServerExtension } from '../extension';
import { grpcDialectOf, webDialectOf } from '../grpc/dialects';
import { GrpcExchange } from '../grpc/grpc-exchange';
import { type HttpRequest, UNBUFFERED } from './http-request';
import { servePlain } from './plain-form';

/** Hands a request to the adapter of its wire form. */
export function serveHttp(
  request: HttpRequest,
  host: CallHost,
  extensions: readonly ServerExtension[],
): void {
  const contentType = parseContentType(request.headers['content-type']);
  const isPost = request.method === 'POST';
  const grpc = isPost && request.isHttp2 && grpcDialectOf(contentType.mediaType);
  if (grpc) return new GrpcExchange(request, grpc, host).start();
  if (extensions.some((extension) => extension.serveHttp?.(request, host))) return;
  const web = isPost && webDialectOf(contentType.mediaType);
  if (web) {
    request.extraHeaders = { ...request.extraHeaders, ...UNBUFFERED };
    new GrpcExchange(request, web, host).start();
  } else if (contentType.mediaType.startsWith('application/grpc')) refuseGrpc(request);
  else servePlain(request, contentType, host);
}

/**
 * Refuses a gRPC request that we cannot serve, in plain text. A gRPC client cannot read the plain form's JSON errors.
 */
function refuseGrpc(request: HttpRequest): void {
  const advice =
    'gRPC is a POST over HTTP/2, and gRPC-Web a POST over any version, with the codec proto or json';
  request.respond(
    request.method === 'POST' ? 415 : 405,
    { 'content-type': 'text/plain', allow: 'POST' },
    advice,
  );
}
