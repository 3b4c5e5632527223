import type { Observable } from 'rxjs';
import { callbackKey } from '../../../protocol/dubbo/callback-table';
import type { TripleMetadata, TripleMetadataInit } from '../../../protocol/metadata';
import type { Parameters } from '../../../protocol/parameters';
import { TripleCode } from '../../../protocol/triple-code';
import { TripleError } from '../../../protocol/triple-error';
import { quote } from '../../../support/quote';
import type { ServiceDefinition } from '../../service-definition';
import type { CallbackParam, MethodSchema, ServiceSchema } from '../../service-schema';
import type { JavaMethodDeclaration } from './declarations';

/** The method types of a service definition. */
type ShapeOf<Definition> = Definition extends ServiceDefinition<infer Shape> ? Shape : never;
/** What a method of a callback may return: a value, a promise or an Observable. */
type Answer<Value> = Value | PromiseLike<Value> | Observable<Value>;

/**
 * The object that a caller passes for a callback parameter of a dubbo:// method. It has the methods of the
 * callback's interface, and the provider calls them over the caller's connection.
 *
 * A method may return a value, a promise or an Observable. If it throws a `JavaException` or a `TripleError`,
 * the provider gets that error. Any other error is logged, and the provider gets a general message. At most
 * 20,000 such calls may run on one connection.
 *
 * If you pass the same object again, it is the same callback, and the handler gets the same stub. It stays
 * registered if the provider's method throws, but not if the provider refuses the call.
 */
export type TripleCallback<Definition extends ServiceDefinition> = {
  [Name in keyof ShapeOf<Definition>]: (
    ...args: ShapeOf<Definition>[Name]['args']
  ) => ShapeOf<Definition>[Name]['result'] extends void
    ? unknown
    : Answer<ShapeOf<Definition>[Name]['resultInput']>;
};

/** Options of one call that a handler makes to a caller's callback. */
export interface CallbackCallOptions {
  /**
   * The maximum time for the call, in ms. After it, the call fails with DEADLINE_EXCEEDED. Default: the
   * `timeout` of the service that received the callback, or else no limit.
   */
  timeout?: number;
  /** The time by which the call must end, as a `Date` or in ms since the epoch. Default: none. */
  deadline?: Date | number;
  /** Aborting this signal stops waiting for the reply, and fails the call. */
  signal?: AbortSignal;
  /** Attachments to send with the call. Default: none. */
  metadata?: TripleMetadataInit;
  /** Is called with the attachments of the reply. */
  onTrailers?: (trailers: TripleMetadata) => void;
}

/**
 * The object that a handler gets for a callback parameter of a dubbo:// method. Its methods call the caller's
 * object. They return cold Observables, so nothing is sent until you subscribe.
 *
 * After its arguments, a method takes the options `timeout`, `deadline`, `signal`, `metadata` and
 * `onTrailers`. A connection may have up to `maxConcurrentCalls` unanswered calls. The server's parameter
 * `<method>.return=false` makes a method of the callback one-way.
 */
export type TripleCallbackStub<Definition extends ServiceDefinition> = {
  [Name in keyof ShapeOf<Definition>]: (
    ...args: [...ShapeOf<Definition>[Name]['argsInput'], options?: CallbackCallOptions]
  ) => Observable<ShapeOf<Definition>[Name]['result']>;
};

/** Reads a declaration's `callbacks`. `typeNames` are the classes of its parameters. */
export function callbackParams(
  { callbacks = {}, stream }: JavaMethodDeclaration,
  typeNames: readonly string[],
  schemaOf: (definition: ServiceDefinition) => ServiceSchema,
): CallbackParam[] | undefined {
  const params = Object.entries(callbacks).map(([key, definition]) => {
    const index = /^(0|[1-9]\d*)$/.test(key) ? Number(key) : Infinity;
    if (stream) throw new Error('a streaming method cannot have callbacks');
    if (index >= typeNames.length)
      throw new Error(`callbacks has the key ${quote(key)}, which is no position in params, counted from 0`);
    const schema = typeof definition?.schema === 'function' ? schemaOf(definition) : undefined;
    if (!schema?.serializations)
      throw new Error(`callbacks[${key}] must be the definition of a Java interface`);
    if (schema.name !== typeNames[index])
      throw new Error(
        `callbacks[${key}] defines ${schema.name}, but that parameter is a ${typeNames[index]}`,
      );
    const unfit = schema.methods.find((each) => each.requestStream || each.responseStream || each.callbacks);
    if (unfit)
      throw new Error(`the callback ${schema.name}.${unfit.name} has a stream or a callback of its own`);
    return { index, schema };
  });
  return params.length > 0 ? params : undefined;
}

/** Returns the URL parameters that tell a Java consumer which arguments are callbacks. */
export function callbackParameters(methods: readonly MethodSchema[]): Parameters {
  const parameters: Record<string, string> = {};
  for (const { name, callbacks = [] } of methods) {
    for (const { index } of callbacks) {
      parameters[callbackKey(name, index)] = 'true';
      // In an instance's metadata, Dubbo 3.2 overlooks that key unless the method also has one with a single dot.
      parameters[`${name}.return`] = 'true';
    }
  }
  return parameters;
}

export function needsDubbo(path: string): TripleError {
  return new TripleError(
    TripleCode.UNIMPLEMENTED,
    `${path} takes a callback, which needs dubbo://. Over Triple, use a streaming method instead`,
  );
}
