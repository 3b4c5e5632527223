import type * as grpc from '@grpc/grpc-js';
import { decodeRpcStatusDetails, encodeRpcStatus, type PackedDetail } from '../../protocol/grpc/rpc-status';
import { isGrpcMetadata, type TripleMetadata } from '../../protocol/metadata';
import { customCodeOf, withCustomCode, withWholeText } from '../../protocol/status';
import { TripleCode } from '../../protocol/triple-code';
import { maskEscaped, TripleError } from '../../protocol/triple-error';
import { loadOptionalPackage } from '../../support/optional-package';

/** In grpc-js the application reads and writes this trailer itself. A `TripleError` has its content in `details`. */
const DETAILS_KEY = 'grpc-status-details-bin';

let Metadata: typeof grpc.Metadata | undefined;

export function toGrpcMetadata(metadata: TripleMetadata): grpc.Metadata {
  Metadata ??= loadOptionalPackage<typeof grpc>('@grpc/grpc-js', 'nestjs-triple/grpc').Metadata;
  const converted = new Metadata();
  for (const [key, value] of metadata) {
    try {
      // grpc-js reads headers as Node gives them, with the values of a repeated one joined.
      const [earlier] = typeof value === 'string' && key !== 'set-cookie' ? converted.get(key) : [];
      if (earlier === undefined) converted.add(key, value);
      else converted.set(key, `${earlier}, ${value}`);
    } catch {
      // `Metadata` refuses text outside ASCII. grpc-js drops such an entry too.
    }
  }
  return converted;
}

/** The status that grpc-js sends for an error that a handler or a filter gives it. */
export function fromGrpcError(error: unknown): TripleError {
  return withWholeText(statusOf(error));
}

function statusOf(error: unknown): TripleError {
  if (error instanceof TripleError) return maskEscaped(error);
  if (typeof error !== 'object' || error === null) return new TripleError(TripleCode.UNKNOWN, String(error));
  const { code, message = 'Unknown Error', details, metadata } = error as Partial<grpc.ServiceError>;
  const hasCode = Number.isInteger(code);
  const text = hasCode && typeof details === 'string' ? details : textOf(message);
  const packed = isGrpcMetadata(metadata) ? metadata.get(DETAILS_KEY)[0] : undefined;
  const options = { metadata, details: Buffer.isBuffer(packed) ? decodeRpcStatusDetails(packed) : [] };
  try {
    return withCustomCode(new TripleError(code as number, text, options), code);
  } catch {
    // The error's `metadata` is not valid. Send the status without it.
    return withCustomCode(new TripleError(code as number, text), code);
  }
}

/** Converts a status to the error that a grpc-js client gives. An error from the request stream is not changed. */
export function toGrpcError(error: unknown): unknown {
  if (!(error instanceof TripleError)) return error;
  const [code, details] = [customCodeOf(error) ?? error.code, error.message];
  const metadata = toGrpcMetadata(error.metadata);
  const packed = error.details.filter((detail): detail is PackedDetail => Buffer.isBuffer(detail.value));
  if (packed.length > 0) metadata.set(DETAILS_KEY, encodeRpcStatus(code, details, packed));
  return Object.assign(new Error(`${code} ${TripleCode[code]}: ${details}`), { code, details, metadata });
}

function textOf(message: unknown): string {
  try {
    return String(message);
  } catch {
    return 'Internal server error';
  }
}
