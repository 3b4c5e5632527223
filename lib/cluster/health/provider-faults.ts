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
 * Dubbo passes on as they are only the exceptions that a method declares, those of its own API and those of the JDK.
 * It wraps any other in a plain `RuntimeException`. These are the unchecked ones that no method throws on purpose.
 */
const UNEXPECTED_EXCEPTION =
  /^(java\.lang\.(\w*Error|(Runtime|NullPointer|IllegalState|ClassCast|Arithmetic|\w*IndexOutOfBounds)Exception|reflect\.\w+)|java\.util\.concurrent\.(Completion|RejectedExecution)Exception|[\w.]+\.dubbo\.rpc\.\w*RpcException)$/;

/** Whether an error says that the provider is unwell, and not that the caller or its request was at fault. */
export function isProviderFault(error: TripleError): boolean {
  return error instanceof JavaException
    ? UNEXPECTED_EXCEPTION.test(error.className)
    : FAULT_CODES.includes(error.code);
}

/** Beside the faults, the codes that say that the method did not run or did not finish. */
const NOT_SERVED_CODES = [TripleCode.RESOURCE_EXHAUSTED, TripleCode.UNIMPLEMENTED, TripleCode.CANCELLED];

/** Whether the provider's method answered with this error: a Java exception but Dubbo's own, or a code that it chose. */
export function isBusinessError(error: TripleError): boolean {
  if (error instanceof JavaException) return !/\.dubbo\.rpc\.\w*RpcException$/.test(error.className);
  return wasReceived(error) && !FAULT_CODES.includes(error.code) && !NOT_SERVED_CODES.includes(error.code);
}
