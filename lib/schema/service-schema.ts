import type { TripleMetadata } from '../protocol/metadata';
import type { TripleError, TripleErrorDetail } from '../protocol/triple-error';

/**
 * The encoding of messages. `proto` is binary: a protobuf message, or Triple's wrapper around Java values.
 */
export type MessageFormat = 'proto' | 'json';

/** Both functions throw a `TripleError` that names the path of a value that does not fit. */
export interface MessageCodec {
  encode(value: unknown): Uint8Array;
  decode(bytes: Buffer): unknown;
  /** Converts a message that another codec of this method has encoded to this codec's serialization. */
  adopt?(bytes: Uint8Array): Uint8Array;
}

/** Business exceptions that travel in place of the reply, flagged by the `tri-exception-code` header. */
export interface ExceptionCodec {
  /** Returns undefined for an error that should be sent as a status. */
  encode(error: TripleError): Uint8Array | undefined;
  decode(bytes: Buffer, exceptionCode: number): TripleError;
}

export interface MethodCodec {
  readonly request: MessageCodec;
  readonly response: MessageCodec;
  readonly exception?: ExceptionCodec;
}

/** A parameter through which the provider calls its caller. */
export interface CallbackParam {
  readonly index: number;
  readonly schema: ServiceSchema;
}

export interface MethodSchema {
  /** The name on the wire. Java overloads share it. */
  readonly name: string;
  /** The name of the stub's method and of the handler, unique in the service. */
  readonly localName: string;
  readonly requestStream: boolean;
  readonly responseStream: boolean;
  readonly idempotent: boolean;
  /** The number of arguments. With exactly one, the request is that value; otherwise it is their array. */
  readonly arity: number;
  /** It is a `JavaMethod`; see `isJavaMethod`. */
  readonly isJava?: boolean;
  /** The reply is void or has no fields, so a handler need not emit one. */
  readonly hasEmptyReply?: boolean;
  /**
   * The callback parameters of a Java method, if it has any. Such a method can be called only over dubbo://.
   */
  readonly callbacks?: readonly CallbackParam[];
  /**
   * Returns the codec for one call. It is called once for each call, so the codec may remember the request's
   * serialization.
   */
  codec(format: MessageFormat, serialization?: string): MethodCodec;
  /** For a Java method: the serialization to call a provider in, given the parameters of its URL. */
  serializationFor?(parameters: Readonly<Record<string, string>>): string;
  /** For a Java method: the error to report for a provider whose URL lists only serializations that we lack. */
  unsupportedSerializationAt?(parameters: Readonly<Record<string, string>>): string | undefined;
  /**
   * For a Java method: the method to call instead, if the provider is a `GenericService` or runs a Dubbo
   * release that needs other encodings.
   */
  forProvider?(parameters: Readonly<Record<string, string>>): MethodSchema;
}

/**
 * The method and codec that a selector has chosen. Without a `method`, the reply is the request itself, as
 * for `$echo`.
 */
export interface MethodChoice {
  readonly method?: MethodSchema;
  readonly codec: MethodCodec;
}

/** Picks the method from a call's first message, which the chosen codec then decodes. Throws if none fits. */
export type MethodSelector = (
  message: Buffer,
  format: MessageFormat,
  metadata: TripleMetadata,
) => MethodChoice;

/** Converts the messages inside `google.rpc.Status.details`. */
export interface DetailCodec {
  /**
   * Encodes a detail. Bytes are returned unchanged. Throws if the type is unknown, or if the object does not
   * fit it.
   */
  encode(detail: TripleErrorDetail): Uint8Array;
  /** Leaves the value as bytes if the type is unknown or the bytes are broken. */
  decode(type: string, bytes: Buffer): TripleErrorDetail;
}

export interface ServiceSchema {
  /** The full name: a protobuf service with its package, or a Java interface. */
  readonly name: string;
  readonly methods: readonly MethodSchema[];
  readonly details: DetailCodec;
  /** The name Dubbo Java lists a protobuf service under, where `java_package` makes it differ. */
  readonly javaName?: string;
  /** For a Java interface: what a provider publishes as `prefer.serialization`, the preferred one first. */
  readonly serializations?: readonly string[];
  /** The selectors for wire names that do not identify one method: overloads, generic calls and echo. */
  readonly selectors?: ReadonlyMap<string, MethodSelector>;
}
