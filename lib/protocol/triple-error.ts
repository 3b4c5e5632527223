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

  /** Nest passes on unchanged an exception that returns itself here. */
  override getError(): this {
    return this;
  }

  toJSON(): { code: TripleCode; message: string } {
    return { code: this.code, message: this.message };
  }
}

const received = new WeakSet<TripleError>();

/** Notes that an error came from a peer, so that a server which lets it escape withholds its metadata. */
export function markReceived(error: TripleError): TripleError {
  received.add(error);
  return error;
}

export function wasReceived(error: TripleError): boolean {
  return received.has(error);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Keeps a `TripleError`; gives anything else the code and a message that starts with `what`. */
export function asTripleError(error: unknown, code: TripleCode, what: string): TripleError {
  if (error instanceof TripleError) return error;
  return new TripleError(code, `${what}: ${messageOf(error)}`, { cause: error });
}
