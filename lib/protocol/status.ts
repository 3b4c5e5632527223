import type { PackedDetail } from './grpc/rpc-status';
import { TripleCode } from './triple-code';

/** A failure in the form in which it is sent. */
export interface WireStatus {
  readonly code: TripleCode;
  readonly message: string;
  readonly details: readonly PackedDetail[];
  /** A `grpc-status` that gRPC does not define, such as 404. `code` is then UNKNOWN. */
  readonly customCode?: number;
  /** Send the whole message, even if that is more than some gRPC clients accept. */
  readonly isWhole?: boolean;
}

const customCodes = new WeakMap<object, number>();

/**
 * Records a status number that gRPC does not define. grpc-js passes such numbers on, and some applications
 * rely on that. Only the gRPC adapter exposes them.
 */
export function withCustomCode<Failure extends object>(error: Failure, code: number | undefined): Failure {
  if (code !== undefined && Number.isSafeInteger(code) && code > TripleCode.UNAUTHENTICATED)
    customCodes.set(error, code);
  return error;
}

export function customCodeOf(error: object): number | undefined {
  return customCodes.get(error);
}

const wholeTexts = new WeakSet<object>();

/**
 * Marks an error whose message must be sent whole. grpc-js never shortens a message, and applications that
 * were written for it put JSON there.
 */
export function withWholeText<Failure extends object>(error: Failure): Failure {
  wholeTexts.add(error);
  return error;
}

export function hasWholeText(error: object): boolean {
  return wholeTexts.has(error);
}

const CODE_BY_HTTP_STATUS: Record<number, TripleCode> = {
  400: TripleCode.INVALID_ARGUMENT,
  401: TripleCode.UNAUTHENTICATED,
  403: TripleCode.PERMISSION_DENIED,
  404: TripleCode.NOT_FOUND,
  405: TripleCode.UNIMPLEMENTED,
  408: TripleCode.DEADLINE_EXCEEDED,
  409: TripleCode.ALREADY_EXISTS,
  410: TripleCode.NOT_FOUND,
  412: TripleCode.FAILED_PRECONDITION,
  413: TripleCode.RESOURCE_EXHAUSTED,
  416: TripleCode.OUT_OF_RANGE,
  424: TripleCode.FAILED_PRECONDITION,
  428: TripleCode.FAILED_PRECONDITION,
  429: TripleCode.RESOURCE_EXHAUSTED,
  499: TripleCode.CANCELLED,
  501: TripleCode.UNIMPLEMENTED,
  502: TripleCode.UNAVAILABLE,
  503: TripleCode.UNAVAILABLE,
  504: TripleCode.DEADLINE_EXCEEDED,
};

/** Returns the code that is closest in meaning to an HTTP status that an application has chosen. */
export function nearestCode(httpStatus: number): TripleCode {
  if (httpStatus >= 500) return CODE_BY_HTTP_STATUS[httpStatus] ?? TripleCode.INTERNAL;
  return (
    CODE_BY_HTTP_STATUS[httpStatus] ?? (httpStatus >= 400 ? TripleCode.INVALID_ARGUMENT : TripleCode.UNKNOWN)
  );
}
