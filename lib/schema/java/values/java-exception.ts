import { TripleCode } from '../../../protocol/triple-code';
import { TripleError, type TripleErrorOptions, wasReceived } from '../../../protocol/triple-error';
import { isRecord } from '../../value-error';
import { ANY, type JavaType, objectType, STRING } from '../definition/java-type';
import type { JavaTypes } from '../definition/java-types';
import { INHERITED_MESSAGE } from './sent-field';
import type { ValueInput, ValueOutput } from './value-stream';

/** What a `JavaException` can carry besides its class name and message. */
export interface JavaExceptionOptions extends TripleErrorOptions {
  /** The values of the exception's own fields, by their Java names. Default: none. */
  fields?: Readonly<Record<string, unknown>>;
  /**
   * The status code for callers that cannot receive a Java exception, which are streams and plain HTTP calls.
   * Default: UNKNOWN.
   */
  code?: TripleCode;
}

/**
 * An exception of a Java class. You receive it when a Java provider throws. A handler can throw it, with a
 * class that the Java interface declares, for a Java caller to catch.
 *
 * The `message` of a received exception is the first of these that it has. A message that `getMessage()`
 * computes is not sent.
 *
 * - The field that its class declares as `messageField`, or else a field called `message`.
 * - The message of `Throwable` itself.
 * - A field called `msg`, `errorMessage`, `errorMsg` or `errMsg`.
 *
 * @example
 * ```ts
 * import { JavaException } from 'nestjs-triple';
 *
 * const isMissing = (error: unknown) =>
 *   error instanceof JavaException && error.className === 'com.acme.NoSuchUser';
 *
 * throw new JavaException('com.acme.NoSuchUser', 'No user 42', { fields: { region: 'eu' } });
 * ```
 */
export class JavaException extends TripleError {
  /** Always `JavaException`. The name of the Java class is in `className`. */
  override name = 'JavaException';
  /**
   * The values of the exception's own fields, by their Java names. If the class has its own field called
   * `detailMessage`, that is here too, but Java reads that field only in Hessian.
   */
  readonly fields: Readonly<Record<string, unknown>>;

  /**
   * Creates an exception for a Java caller to catch. If `options.cause` is a `JavaException`, it is sent too.
   *
   * @param message - The exception's message. Default: the class name.
   */
  constructor(
    /** The full name of the Java class, such as `com.acme.NoSuchUser`. */
    readonly className: string,
    message: string = className,
    options: JavaExceptionOptions = {},
  ) {
    super(options.code ?? TripleCode.UNKNOWN, message, options);
    this.fields = options.fields ?? {};
  }
}

/** This class extends the `GenericException` in `org.apache`, so callers can catch either. */
const GENERIC_EXCEPTION = 'com.alibaba.dubbo.rpc.service.GenericException';
const MAX_CAUSES = 16;
/** The fields in which exceptions often keep their message if they pass none to Throwable. */
const MESSAGE_FIELDS = ['msg', 'errorMessage', 'errorMsg', 'errMsg'];

/**
 * Whether an error is sent as a Java exception. One from a downstream call is sent as a status, because our
 * caller may not have its class.
 */
export function travelsAsException(error: TripleError): error is JavaException {
  return error instanceof JavaException && !wasReceived(error);
}

export function writeException(
  output: ValueOutput,
  error: JavaException,
  types: JavaTypes,
  isGeneric: boolean,
): void {
  const fields = { exceptionClass: error.className, exceptionMessage: error.message };
  const [value, type] = toThrowable(
    isGeneric ? new JavaException(GENERIC_EXCEPTION, error.message, { fields }) : error,
    types,
    0,
  );
  output.write(value, type);
}

function toThrowable(error: JavaException, types: JavaTypes, depth: number): [unknown, JavaType] {
  const declared = types.of(error.className);
  const own = declared.kind === 'object' ? declared.fields() : undefined;
  const hasCause = error.cause instanceof JavaException && depth < MAX_CAUSES;
  const [cause, causeType] = hasCause
    ? toThrowable(error.cause as JavaException, types, depth + 1)
    : [undefined, ANY];
  const messageField = messageFieldOf(declared);
  const given =
    own?.get(messageField)?.kind === 'string'
      ? { [messageField]: error.message, ...error.fields }
      : error.fields;
  const fields = new Map(Object.keys(given).map((name) => [name, own?.get(name) ?? ANY]));
  // Hessian sends both under one name, and Java keeps the last for the exception's own field.
  const messageKey = given.detailMessage === undefined ? 'detailMessage' : INHERITED_MESSAGE;
  fields
    .set('detailMessage', own?.get('detailMessage') ?? STRING)
    .set(messageKey, STRING)
    .set('cause', causeType)
    .set('stackTrace', types.of('java.lang.StackTraceElement[]'));
  const value = Object.assign({ [messageKey]: undefined }, given, {
    [messageKey]: error.message,
    cause,
    stackTrace: [],
  });
  return [value, objectType(error.className, fields, declared)];
}

/** A getter for a field called `message` overrides Throwable's own. */
function messageFieldOf(type: JavaType | undefined): string {
  return (type?.kind === 'object' ? type.messageField : undefined) ?? 'message';
}

export function readException(input: ValueInput, code: TripleCode, types: JavaTypes): TripleError {
  const throwable = input.read(ANY);
  return isRecord(throwable)
    ? fromThrowable(throwable, code, types, 0)
    : new TripleError(code, String(throwable));
}

function fromThrowable(
  throwable: Record<string, unknown>,
  code: TripleCode,
  types: JavaTypes,
  depth: number,
): JavaException {
  const {
    $class,
    [INHERITED_MESSAGE]: inherited,
    cause,
    stackTrace,
    suppressedExceptions: _,
    ...fields
  } = throwable;
  const { detailMessage } = fields;
  const isGeneric = typeof $class === 'string' && $class.endsWith('.rpc.service.GenericException');
  const className = isGeneric ? fields.exceptionClass : $class;
  const declared = typeof className === 'string' ? types.declared(className) : undefined;
  const hasOwnDetail =
    inherited !== undefined || (declared?.kind === 'object' && declared.fields()?.has('detailMessage'));
  if (!hasOwnDetail) delete fields.detailMessage;
  const ownField = isGeneric ? 'exceptionMessage' : messageFieldOf(declared);
  const message = [
    fields[ownField],
    inherited,
    detailMessage,
    ...MESSAGE_FIELDS.map((name) => fields[name]),
  ].find((each) => typeof each === 'string');
  // Java marks an unset cause by pointing it at the exception itself.
  const hasCause = isRecord(cause) && cause !== throwable && depth < MAX_CAUSES;
  const error = new JavaException(
    typeof className === 'string' ? className : 'java.lang.Exception',
    message,
    {
      code,
      fields: isGeneric ? {} : fields,
      cause: hasCause ? fromThrowable(cause, code, types, depth + 1) : undefined,
    },
  );
  const frames = Array.isArray(stackTrace) ? stackTrace.filter(isRecord).slice(0, 30) : [];
  const lines = frames.map((frame) =>
    [frame.declaringClass ?? frame.className, frame.methodName, frame.fileName, frame.lineNumber].map(
      (part) => (typeof part === 'object' || part === undefined ? '?' : part),
    ),
  );
  error.stack = [
    `${error.className}: ${error.message}`,
    ...lines.map(([owner, name, file, line]) => `    at ${owner}.${name}(${file}:${line})`),
  ].join('\n');
  return error;
}
