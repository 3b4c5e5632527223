import { RpcException } from '@nestjs/microservices';
import { TripleMetadata, type TripleMetadataInit } from './metadata';
import { isErrorCode, TripleCode } from './triple-code';

/** One typed entry of `google.rpc.Status.details`. */
export interface TripleErrorDetail {
  /** The full name of a protobuf message, such as `google.rpc.BadRequest`. */
  readonly type: string;
  /** The message as a plain object, or its encoded bytes where the schema does not know the type. */
  readonly value: unknown;
}

export interface TripleErrorOptions {
  details?: readonly TripleErrorDetail[];
  /** Sent as trailers. */
  metadata?: TripleMetadataInit;
  /** Stays in this process. */
  cause?: unknown;
}

// Registered, so that they hold across installed copies of this package.
const IS_TRIPLE_ERROR = Symbol.for('nestjs-triple.isTripleError');
const WAS_RECEIVED = Symbol.for('nestjs-triple.wasReceived');
const WAS_CUT_OFF = Symbol.for('nestjs-triple.wasCutOff');

/** The error that handlers throw and callers receive. */
export class TripleError extends RpcException {
  override name = 'TripleError';
  readonly code: TripleCode;
  readonly details: readonly TripleErrorDetail[];
  readonly metadata: TripleMetadata;

  constructor(code: TripleCode, message?: string, options: TripleErrorOptions = {}) {
    // A failure must never go out as OK, or as a number that Dubbo Java refuses to parse.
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

  /** Nest passes on unchanged an exception that returns itself here. */
  override getError(): this {
    return this;
  }

  toJSON(): { code: TripleCode; message: string } {
    return { code: this.code, message: this.message };
  }
}

function mark(error: object, key: symbol): void {
  Reflect.defineProperty(error, key, { value: true });
}

mark(TripleError.prototype, IS_TRIPLE_ERROR);

/** Notes that an error came from a peer, so that a server which lets it escape withholds its metadata. */
export function markReceived(error: TripleError): TripleError {
  mark(error, WAS_RECEIVED);
  return error;
}

export function wasReceived(error: TripleError): boolean {
  return WAS_RECEIVED in error;
}

const CUT_OFF_CODES = [TripleCode.CANCELLED, TripleCode.DEADLINE_EXCEEDED, TripleCode.UNAVAILABLE];

/** Notes that a cancellation, a deadline or a lost connection ended a call, as opposed to a status with such a code. */
export function markCutOff(error: unknown): void {
  if (error instanceof TripleError && CUT_OFF_CODES.includes(error.code)) mark(error, WAS_CUT_OFF);
}

export function wasCutOff(error: unknown): boolean {
  return error instanceof TripleError && WAS_CUT_OFF in error;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Keeps a `TripleError`; gives anything else the code and a message that starts with `what`. */
export function asTripleError(error: unknown, code: TripleCode, what: string): TripleError {
  if (error instanceof TripleError) return error;
  return new TripleError(code, `${what}: ${messageOf(error)}`, { cause: error });
}
