import { TripleCode } from '../../protocol/triple-code';
import { type TripleError, wasReceived } from '../../protocol/triple-error';
import { JavaException } from '../../schema/java/values/java-exception';

const FAULT_CODES = [
  TripleCode.DEADLINE_EXCEEDED,
  TripleCode.UNAVAILABLE,
  TripleCode.INTERNAL,
  TripleCode.UNKNOWN,
  TripleCode.DATA_LOSS,
];

/**
 * The unchecked Java exceptions that no method throws on purpose. Plain `RuntimeException` is one, because Dubbo wraps
 * in it every exception that is not declared by the method, in its API or in the JDK.
 */
const UNEXPECTED_EXCEPTION =
  /^(java\.lang\.(\w*Error|(Runtime|NullPointer|IllegalState|ClassCast|Arithmetic|\w*IndexOutOfBounds)Exception|reflect\.\w+)|java\.util\.concurrent\.(Completion|RejectedExecution)Exception|[\w.]+\.dubbo\.rpc\.\w*RpcException)$/;

/**
 * Returns whether an error means that the provider is unhealthy, and not that the caller or its request was at fault.
 */
export function isProviderFault(error: TripleError): boolean {
  return error instanceof JavaException
    ? UNEXPECTED_EXCEPTION.test(error.className)
    : FAULT_CODES.includes(error.code);
}

/** The codes, other than `FAULT_CODES`, which mean that the method did not run or did not finish. */
const NOT_SERVED_CODES = [TripleCode.RESOURCE_EXHAUSTED, TripleCode.UNIMPLEMENTED, TripleCode.CANCELLED];

/**
 * Returns whether the provider's method chose this error: any Java exception except Dubbo's own, or a status that is no
 * fault.
 */
export function isBusinessError(error: TripleError): boolean {
  if (error instanceof JavaException) return !/\.dubbo\.rpc\.\w*RpcException$/.test(error.className);
  return wasReceived(error) && !FAULT_CODES.includes(error.code) && !NOT_SERVED_CODES.includes(error.code);
}
