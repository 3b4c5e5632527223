import { toUtf8 } from '../../protocol/http/charset';
import type { ContentType } from '../../protocol/http/content-type';
import { RequestError } from '../../protocol/limits';
import { quote } from '../../support/quote';
import { TripleCode } from '../../protocol/triple-code';
import type { MessageFormat } from '../../schema/service-schema';
import type { CallHost } from '../call-host';
import { needsStreaming } from '../server-call';
import { findTarget } from './call-headers';
import type { HttpRequest } from './http-request';
import { PlainExchange } from './plain-exchange';
import { JSON_TYPE } from './reply-form';

const FORMATS = new Map<string, MessageFormat>([
  [JSON_TYPE, 'json'],
  ['application/proto', 'proto'],
]);

/**
 * Serves Triple's plain HTTP form: a POST of one message to `/service/method`. It is also the fallback for any other
 * request.
 */
export function servePlain(request: HttpRequest, { mediaType, charset }: ContentType, host: CallHost): void {
  const exchange = new PlainExchange(request, host);
  const { call } = exchange;
  exchange.start(() => {
    const format = checkRequest(request, mediaType, host);
    const { service, method, selector } = findTarget(request, host);
    exchange.readBody((bytes) => {
      const body = format === 'json' ? toUtf8(bytes, charset) : bytes;
      const choice = selector
        ? selector(body, format, call.metadata)
        : { method, codec: method.codec(format) };
      if (choice.method?.requestStream) throw needsStreaming(service, choice.method);
      exchange.replyAs = { contentType: mediaType, codec: choice.codec.response };
      if (choice.method) call.route(service, choice.method);
      call.invoke(choice.codec.request.decode(body));
    });
  });
}

function checkRequest(request: HttpRequest, mediaType: string, host: CallHost): MessageFormat {
  if (request.method !== 'POST') {
    // For an unknown path this throws, so that the answer is "not found" and not "wrong method".
    if (!host.router.has(request.path)) findTarget(request, host);
    request.extraHeaders = { ...request.extraHeaders, allow: 'POST' };
    throw new RequestError(
      TripleCode.UNIMPLEMENTED,
      `Triple calls use POST, not ${quote(request.method)}`,
      405,
    );
  }
  const format = FORMATS.get(mediaType);
  if (!format) {
    const choices = `${[...FORMATS.keys()].join(', ')}, or application/grpc over HTTP/2`;
    throw new RequestError(
      TripleCode.INVALID_ARGUMENT,
      `Content type ${quote(mediaType)} is not supported; use ${choices}`,
      415,
    );
  }
  checkProtocolVersion(request, host);
  return format;
}

export function checkProtocolVersion(request: HttpRequest, host: CallHost): void {
  const version = request.headers['tri-protocol-version'] ?? request.headers['triple-protocol-version'];
  if (host.settings.requireProtocolVersion && version === undefined) {
    throw new RequestError(
      TripleCode.INVALID_ARGUMENT,
      'This server requires the header tri-protocol-version',
      400,
    );
  }
}
