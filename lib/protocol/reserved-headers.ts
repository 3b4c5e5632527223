import { REFUSAL_HEADER, REFUSED_PATH_HEADER } from './refusal';

const RESERVED = new Set([
  REFUSAL_HEADER,
  REFUSED_PATH_HEADER,
  'accept-encoding',
  'connection',
  'content-encoding',
  'content-length',
  'content-type',
  'expect',
  'grpc-accept-encoding',
  'grpc-encoding',
  'grpc-message',
  'grpc-message-type',
  'grpc-status',
  'grpc-status-details-bin',
  'grpc-timeout',
  'host',
  'http2-settings',
  'keep-alive',
  'proxy-connection',
  'rest-service-group',
  'rest-service-timeout',
  'rest-service-version',
  'te',
  'trailer',
  'transfer-encoding',
  'tri-exception-code',
  'tri-header-convert',
  'tri-protocol-version',
  'tri-service-group',
  'tri-service-timeout',
  'tri-service-version',
  'triple-protocol-version',
  'triple-timeout-ms',
  'upgrade',
]);

/** Whether a lower-case header belongs to the transport. Such headers never appear as metadata. */
export function isReservedHeader(name: string): boolean {
  return name.startsWith(':') || RESERVED.has(name);
}
