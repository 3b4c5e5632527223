/** The status of a call. The codes have the same names and numbers as in gRPC. */
export enum TripleCode {
  /** The call succeeded. A `TripleError` never has this code. */
  OK = 0,
  /** The call was cancelled, usually by the caller. */
  CANCELLED = 1,
  /** The handler threw an error that has no code, such as a plain `Error` or a Java exception. */
  UNKNOWN = 2,
  /** The request is wrong. For example, it does not fit the schema, or it failed validation. */
  INVALID_ARGUMENT = 3,
  /** The call's timeout or deadline passed. The method may still have run. */
  DEADLINE_EXCEEDED = 4,
  /** The requested item does not exist. */
  NOT_FOUND = 5,
  /** The item that the caller wants to create exists already. */
  ALREADY_EXISTS = 6,
  /** The caller may not do this. For example, a guard returned false, or the Dubbo token is wrong. */
  PERMISSION_DENIED = 7,
  /** A limit was reached, such as a quota, the size of a message or the number of calls. */
  RESOURCE_EXHAUSTED = 8,
  /** The system is not in the state that the call needs. A retry does not help until that changes. */
  FAILED_PRECONDITION = 9,
  /** The call conflicted with another operation, such as a transaction. */
  ABORTED = 10,
  /** The call went past a valid range, such as the end of a file. */
  OUT_OF_RANGE = 11,
  /** The provider does not have this service, method, group or version. */
  UNIMPLEMENTED = 12,
  /** Something is broken in the provider or the transport. For example, a reply does not fit the schema. */
  INTERNAL = 13,
  /** No provider can take the call now, or the connection was lost. A later call may succeed. */
  UNAVAILABLE = 14,
  /** Data was lost or damaged, and cannot be recovered. */
  DATA_LOSS = 15,
  /** The caller's credentials are missing or wrong. */
  UNAUTHENTICATED = 16,
}

export function isErrorCode(value: unknown): value is TripleCode {
  return typeof value === 'number' && value !== TripleCode.OK && value in TripleCode;
}
