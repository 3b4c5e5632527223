import { RpcException } from '@nestjs/microservices';
import { TripleMetadata, type TripleMetadataInit, withholdFromGrpc } from './metadata';
import { isErrorCode, TripleCode } from './triple-code';

/** One structured detail of an error. It is sent as an entry of `google.rpc.Status.details`. */
export interface TripleErrorDetail {
  /**
   * The full name of a protobuf message, such as `google.rpc.BadRequest`. It can be any message of the
   * service's schema or of `google/rpc/error_details.proto`.
   */
  readonly type: string;
  /** The message as a plain object. If the schema does not have the type, it is the encoded bytes. */
  readonly value: unknown;
}

/** What a `TripleError` can carry besides its code and message. */
export interface TripleErrorOptions {
  /** Structured details for the caller. They are not sent over dubbo://. Default: none. */
  details?: readonly TripleErrorDetail[];
  /** Metadata for the caller, which is sent as trailers. Default: none. */
  metadata?: TripleMetadataInit;
  /** The error that led to this one. It is not sent to the caller. */
  cause?: unknown;
}

// `Symbol.for` lets other installed copies of this package see these marks.
const IS_TRIPLE_ERROR = Symbol.for('nestjs-triple.isTripleError');
const WAS_RECEIVED = Symbol.for('nestjs-triple.wasReceived');
const WAS_CUT_OFF = Symbol.for('nestjs-triple.wasCutOff');
const ON_ESCAPE = Symbol.for('nestjs-triple.onEscape');

/**
 * An error with a status code. A handler throws it to fail a call, and a caller receives it when a call
 * fails.
 *
 * If a handler lets the error of its own outgoing call escape, its caller gets the code, but not the details
 * or the metadata.
 *
 * @example
 * ```ts
 * import { TripleCode, TripleError } from 'nestjs-triple';
 *
 * throw new TripleError(TripleCode.NOT_FOUND, 'No such user', { metadata: { 'app-code': 'U404' } });
 * ```
 */
export class TripleError extends RpcException {
  /** The name of the error's class. */
  override name = 'TripleError';
  /** The status code. It is never OK. */
  readonly code: TripleCode;
  /** The structured details. The array is empty if there are none. */
  readonly details: readonly TripleErrorDetail[];
  /** The metadata that is sent with the error as trailers, or that came with it. */
  readonly metadata: TripleMetadata;
  /**
   * The `host:port` of the provider that the client tried last. It is undefined if no provider was tried, or
   * if the error did not come from a client's call.
   */
  declare readonly provider?: string;

  /**
   * Creates an error with a status code.
   *
   * @param code - The status code. OK, or a number that is not a `TripleCode`, becomes UNKNOWN.
   * @param message - The text for the caller. It is cut to 2 KiB if there are details, or if it would take
   * more than 6 KiB in a header. Default: the name of the code.
   */
  constructor(code: TripleCode, message?: string, options: TripleErrorOptions = {}) {
    // Never send a failure as OK, or as a number that Dubbo Java cannot parse.
    const errorCode = isErrorCode(code) ? code : TripleCode.UNKNOWN;
    super(String(message ?? TripleCode[errorCode]));
    this.code = errorCode;
    this.details = [options.details ?? []].flat();
    this.metadata = new TripleMetadata(options.metadata);
    if (options.cause !== undefined) {
      Object.defineProperty(this, 'cause', { value: options.cause, writable: true, configurable: true });
    }
  }

  /**
   * Also recognises the errors of another installed copy of this package.
   * @internal
   */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this !== TripleError) return super[Symbol.hasInstance](value);
    return typeof value === 'object' && value !== null && IS_TRIPLE_ERROR in value;
  }

  /**
   * Returns what may be sent to the caller when this error escapes a handler. Use it in an exception filter
   * of your own. Usually it is the error itself.
   *
   * If an outgoing call failed in transport, as after a timeout or a lost connection, the message may name
   * internal addresses. This method then logs the error, and returns its code with a general message.
   */
  override getError(): this {
    const masked = maskEscaped(this);
    if (masked === this) return this;
    // Return a plain object, because Nest would replace another `Error` with "Internal server error" and lose
    // the code.
    const { code, message, details, metadata } = masked;
    return { code, message, details, metadata, toJSON: masked.toJSON } as unknown as this;
  }

  /** Returns the code and the message, for `JSON.stringify`. Details and metadata are left out. */
  toJSON(): {
    /** The status code. */
    code: TripleCode;
    /** The error's message. */
    message: string;
  } {
    return { code: this.code, message: this.message };
  }
}

function mark(error: object, key: symbol): void {
  Reflect.defineProperty(error, key, { value: true });
}

mark(TripleError.prototype, IS_TRIPLE_ERROR);

/**
 * Marks an error as received from a peer. If it escapes a handler, the server does not forward its metadata.
 */
export function markReceived(error: TripleError): TripleError {
  mark(error, WAS_RECEIVED);
  withholdFromGrpc(error.metadata);
  return error;
}

export function wasReceived(error: TripleError): boolean {
  return WAS_RECEIVED in error;
}

const CUT_OFF_CODES = [TripleCode.CANCELLED, TripleCode.DEADLINE_EXCEEDED, TripleCode.UNAVAILABLE];

/**
 * Marks an error as caused by a cancellation, a deadline or a lost connection, and not by a status that the
 * peer sent.
 */
export function markCutOff(error: unknown): void {
  if (error instanceof TripleError && CUT_OFF_CODES.includes(error.code)) mark(error, WAS_CUT_OFF);
}

export function wasCutOff(error: unknown): boolean {
  return error instanceof TripleError && WAS_CUT_OFF in error;
}

export function markProvider(error: TripleError, provider: string): void {
  Reflect.defineProperty(error, 'provider', { value: provider, configurable: true });
}

/**
 * Marks an error as a failure in transport, and not the provider's answer. `onEscape` logs it if it escapes a
 * handler.
 */
export function markTransportFailure(error: TripleError, onEscape: () => void): void {
  Reflect.defineProperty(error, ON_ESCAPE, { value: onEscape, configurable: true });
  // Hide this method so that error trackers report the error. Sentry skips any error that has it, as a
  // deliberate `RpcException`.
  Reflect.defineProperty(error, 'initMessage', { value: undefined });
}

/**
 * Returns what the caller may see of an error that has escaped a handler. A transport failure gets a general
 * message, and is logged once.
 */
export function maskEscaped(error: TripleError): TripleError {
  if (!(ON_ESCAPE in error)) return error;
  (error[ON_ESCAPE] as (() => void) | undefined)?.();
  Reflect.defineProperty(error, ON_ESCAPE, { value: undefined });
  const masked = new TripleError(error.code, `A downstream call failed with ${TripleCode[error.code]}`, {
    cause: error,
  });
  return markReceived(masked);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/**
 * Returns a `TripleError` as it is. Wraps any other error in one with `code`, whose message starts with
 * `what`.
 */
export function asTripleError(error: unknown, code: TripleCode, what: string): TripleError {
  if (error instanceof TripleError) return error;
  return new TripleError(code, `${what}: ${messageOf(error)}`, { cause: error });
}
