import type { IncomingHttpHeaders } from 'node:http2';
import { toBase64 } from '../../support/bytes';
import { checkSendableSize, type HeaderBlock } from '../metadata-headers';
import { percentDecode, percentEncode } from './percent-encoding';
import { quote } from '../../support/quote';
import { decodeRpcStatusDetails, encodeRpcStatus } from './rpc-status';
import type { WireStatus } from '../status';
import { isErrorCode, TripleCode } from '../triple-code';

/**
 * A message that is longer than the first limit when escaped is cut to `CUT_BYTES`. Escaping can triple its
 * size. Both limits keep the trailers within the 8 KiB that many gRPC clients accept.
 */
const [MAX_ESCAPED_LENGTH, CUT_BYTES] = [6144, 2048];
/**
 * The limit for a status with `isWhole`. It leaves room for other trailers below 64 KiB, the size at which
 * nghttp2 drops the connection.
 */
const MAX_WHOLE_LENGTH = 60 * 1024;

/**
 * Writes a status into the trailers. For Dubbo Java, the copy of the message in the details is escaped too,
 * because Java prefers that copy and percent-decodes it.
 */
export function writeGrpcStatus(status: WireStatus, trailers: HeaderBlock, forDubboJava: boolean): void {
  // Dubbo Java reads "+" as a space, while grpc-js leaves "%2B" as it is.
  const escape = (text: string): string =>
    forDubboJava ? percentEncode(text).replaceAll('+', '%2B') : percentEncode(text);
  const isWhole = status.isWhole && !forDubboJava;
  const limit = isWhole ? MAX_WHOLE_LENGTH : MAX_ESCAPED_LENGTH;
  const start = status.message.slice(0, limit + 1).toWellFormed();
  // The details hold a second copy of the message, so a status with details has less room for it.
  const fits =
    status.details.length === 0
      ? escape(start).length <= limit
      : isWhole && escape(start).length * 3 <= limit;
  const message = fits ? start : shorten(start);
  const escaped = escape(message);
  trailers['grpc-status'] = String((forDubboJava ? undefined : status.customCode) ?? status.code);
  if (message) trailers['grpc-message'] = escaped;
  if (status.details.length > 0) {
    const encoded = encodeRpcStatus(status.code, forDubboJava ? escaped : message, status.details);
    const text = toBase64(encoded);
    checkSendableSize('The error details', text.length);
    trailers['grpc-status-details-bin'] = text;
  }
}

function shorten(message: string): string {
  const bytes = Buffer.from(message);
  if (bytes.length <= CUT_BYTES) return bytes.toString();
  return `${bytes.toString('utf8', 0, CUT_BYTES).replace(/\uFFFD+$/, '')}…`;
}

/** Reads the status from trailers that have a `grpc-status`. Returns undefined if the status is OK. */
export function readGrpcStatus(trailers: IncomingHttpHeaders): WireStatus | undefined {
  const text = String(trailers['grpc-status']);
  if (text === '0') return undefined;
  const code = /^\d+$/.test(text) ? Number(text) : NaN;
  const [message, details] = [trailers['grpc-message'], trailers['grpc-status-details-bin']];
  return {
    // A code that gRPC does not define becomes UNKNOWN. One example is dubbo-go's 17, "business error".
    code: isErrorCode(code) ? code : TripleCode.UNKNOWN,
    customCode: code > TripleCode.UNAUTHENTICATED ? code : undefined,
    message:
      message === undefined && !isErrorCode(code)
        ? `grpc-status ${quote(text)}`
        : percentDecode(String(message ?? '')),
    details: details === undefined ? [] : decodeRpcStatusDetails(Buffer.from(String(details), 'base64')),
  };
}

/** https://github.com/grpc/grpc/blob/master/doc/http-grpc-status-mapping.md */
const CODE_WITHOUT_GRPC_STATUS: Record<number, TripleCode> = {
  400: TripleCode.INTERNAL,
  401: TripleCode.UNAUTHENTICATED,
  403: TripleCode.PERMISSION_DENIED,
  404: TripleCode.UNIMPLEMENTED,
  429: TripleCode.UNAVAILABLE,
  502: TripleCode.UNAVAILABLE,
  503: TripleCode.UNAVAILABLE,
  504: TripleCode.UNAVAILABLE,
};

/** Returns the code for a response that has no `grpc-status`, such as a proxy's error page. */
export function codeForHttpFailure(httpStatus: number): TripleCode {
  return CODE_WITHOUT_GRPC_STATUS[httpStatus] ?? TripleCode.UNKNOWN;
}
