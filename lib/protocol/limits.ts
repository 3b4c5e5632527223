import { TripleCode } from './triple-code';
import { TripleError } from './triple-error';

export const KIB = 1024;
export const MIB = 1024 * KIB;
/**
 * A message up to this size is received even if the budget is used up, so that large messages cannot block
 * small ones.
 */
export const SMALL_MESSAGE_BYTES = 16 * KIB;

/**
 * An error in the request that has its own HTTP status, such as 413. Plain HTTP sends that instead of the
 * code's usual status.
 */
export class RequestError extends TripleError {
  constructor(
    code: TripleCode,
    message: string,
    readonly httpStatus: number,
  ) {
    super(code, message);
  }
}

export function messageTooLarge(limit: number, size?: number): TripleError {
  const subject = size === undefined ? 'The message' : `A message of ${size} bytes`;
  return new RequestError(
    TripleCode.RESOURCE_EXHAUSTED,
    `${subject} exceeds maxMessageBytes (${limit})`,
    413,
  );
}

/** Counts the bytes that several calls hold against one shared limit. */
export class ByteBudget {
  used = 0;

  constructor(
    readonly limit: number,
    /** The option that sets the limit, for error messages. */
    readonly option: string,
  ) {}

  /**
   * Counts the bytes of a request that is being received. If they do not fit, it throws and counts nothing.
   */
  claim(bytes: number): void {
    if (this.used + bytes > this.limit) {
      throw new TripleError(
        TripleCode.RESOURCE_EXHAUSTED,
        `The requests now being received exceed ${this.option} (${this.limit})`,
      );
    }
    this.used += bytes;
  }

  release(bytes: number): void {
    this.used -= bytes;
  }
}

/** Fills in defaults, and refuses a value such as `NaN` that would silently switch a limit off. */
export function resolveLimits<Name extends string>(
  defaults: Readonly<Record<Name, number>>,
  options: Readonly<Partial<Record<NoInfer<Name>, number>>> | undefined,
): Record<Name, number> {
  const limits: Record<Name, number> = { ...defaults };
  for (const name of Object.keys(defaults) as Name[]) {
    const value = options?.[name];
    if (value === undefined) continue;
    if (typeof value !== 'number' || !(value >= 0)) {
      throw new TypeError(
        `The option ${name} must be a number, 0 or more; got ${typeof value} ${String(value)}`,
      );
    }
    limits[name] = value;
  }
  return limits;
}
