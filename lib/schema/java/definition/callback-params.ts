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

type ShapeOf<Definition> = Definition extends ServiceDefinition<infer Shape> ? Shape : never;
type Answer<Value> = Value | PromiseLike<Value> | Observable<Value>;

/** What a caller passes for a callback argument: an object with the methods of the callback's interface. */
export type TripleCallback<Definition extends ServiceDefinition> = {
  [Name in keyof ShapeOf<Definition>]: (
    ...args: ShapeOf<Definition>[Name]['args']
  ) => ShapeOf<Definition>[Name]['result'] extends void
    ? unknown
    : Answer<ShapeOf<Definition>[Name]['resultInput']>;
};

/** The options of a call to a callback. */
export interface CallbackCallOptions {
  /** In ms. Default: the `timeout` of the service that took the callback, or none. */
  timeout?: number;
  /** When the call must be over, as a `Date` or in ms since the epoch. */
  deadline?: Date | number;
  signal?: AbortSignal;
  metadata?: TripleMetadataInit;
  onTrailers?: (trailers: TripleMetadata) => void;
}

/** What a handler gets for a callback argument. Each method returns a cold Observable, as any stub's does. */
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

/** A Java consumer learns from these which arguments to send as callbacks. */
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
