import { TripleCode } from '../../../protocol/triple-code';
import { TripleError, type TripleErrorOptions, wasReceived } from '../../../protocol/triple-error';
import { isRecord } from '../../value-error';
import { ANY, type JavaType, objectType, STRING } from '../definition/java-type';
import type { JavaTypes } from '../definition/java-types';
import { INHERITED_MESSAGE } from './sent-field';
import type { ValueInput, ValueOutput } from './value-stream';

export interface JavaExceptionOptions extends TripleErrorOptions {
  /** The exception's own fields. */
  fields?: Readonly<Record<string, unknown>>;
  /** For callers that get a status rather than the exception: streams and plain HTTP. Default: UNKNOWN. */
  code?: TripleCode;
}

/** An exception of a Java class: thrown by a Java provider, or by a handler for a Java caller to catch. */
export class JavaException extends TripleError {
  override name = 'JavaException';
  readonly fields: Readonly<Record<string, unknown>>;

  /** A `cause` that is itself a `JavaException` travels with it. */
  constructor(
    readonly className: string,
    message: string = className,
    options: JavaExceptionOptions = {},
  ) {
    super(options.code ?? TripleCode.UNKNOWN, message, options);
    this.fields = options.fields ?? {};
  }
}

/** It extends the one in `org.apache`, so that callers who catch either get it. */
const GENERIC_EXCEPTION = 'com.alibaba.dubbo.rpc.service.GenericException';
const MAX_CAUSES = 16;
/** Where exceptions that give Throwable no message tend to keep the one that their `getMessage()` returns. */
const MESSAGE_FIELDS = ['msg', 'errorMessage', 'errorMsg', 'errMsg'];

/** One that came from a downstream call names a class our own caller may not have, so it travels as a status. */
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
