import { negotiate } from '../../protocol/compression/compression';
import type { TripleCompressor } from '../../protocol/compression/compressor';
import { parseGrpcTimeout, parseMillisecondsHeader } from '../../protocol/grpc/timeout';
import { REFUSAL_HEADER, REFUSED_PATH_HEADER } from '../../protocol/refusal';
import type { RefusalCause } from '../admission/refusal';
import type { CallHost } from '../call-host';
import type { Target } from '../method-router';
import type { ServiceVariant } from '../../protocol/service-key';
import type { ServerSettings } from '../server-options';
import type { HttpRequest } from './http-request';

/** The header that Triple's specification defines, the one that its example uses, and dubbo-go's. */
const TIMEOUT_HEADERS = ['tri-service-timeout', 'rest-service-timeout', 'triple-timeout-ms'];

export function readTimeout({ headers }: HttpRequest): number | undefined {
  const grpcTimeout = headers['grpc-timeout'];
  if (grpcTimeout !== undefined) return parseGrpcTimeout(String(grpcTimeout));
  for (const name of TIMEOUT_HEADERS) {
    if (headers[name] !== undefined) return parseMillisecondsHeader(name, String(headers[name]));
  }
  return undefined;
}

export function readVariant({ headers }: HttpRequest): ServiceVariant {
  return {
    group: (headers['tri-service-group'] ?? headers['rest-service-group']) as string | undefined,
    version: (headers['tri-service-version'] ?? headers['rest-service-version']) as string | undefined,
  };
}

export function findTarget(request: HttpRequest, host: CallHost): Target {
  const { group, version } = readVariant(request);
  return host.router.find(request.path, group, version);
}

/** If the call was refused, adds the headers which tell the caller that it may safely retry on another provider. */
export function markRefusal(request: HttpRequest, cause: RefusalCause | undefined): void {
  if (!cause) return;
  const [path] = request.path.split('?', 1);
  request.extraHeaders = {
    ...request.extraHeaders,
    [REFUSAL_HEADER]: cause,
    ...(/^[!-~]+$/.test(path) && { [REFUSED_PATH_HEADER]: path }),
  };
}

export function chooseReplyCompressor(
  { replyCompressors }: ServerSettings,
  requestCompressor: TripleCompressor | undefined,
  acceptHeader: string | string[] | undefined,
): TripleCompressor | undefined {
  if (replyCompressors) return negotiate(replyCompressors, acceptHeader);
  return requestCompressor && negotiate([requestCompressor], acceptHeader ?? requestCompressor.name);
}
