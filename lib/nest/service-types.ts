import type { Observable } from 'rxjs';
import type { TripleInbound } from '../flow/triple-inbound';
import type { MethodShape, ServiceDefinition, ServiceShape } from '../schema/service-definition';
import type { CallArguments } from './client/client-options';
import type { TripleContext } from './server/triple-context';

/** What a stream of messages may be given as. */
export type TripleSource<T> = Observable<T> | Iterable<T> | AsyncIterable<T>;

type ShapeOf<Definition> = Definition extends ServiceDefinition<infer Shape> ? Shape : never;
type HasRequestStream = { kind: 'client-stream' | 'bidi' };
type HasReplyStream = { kind: 'server-stream' | 'bidi' };
type MaybePromise<T> = T | PromiseLike<T>;

type StubMethod<Method extends MethodShape, Single> = (
  ...args: [
    ...(Method extends HasRequestStream
      ? [requests: TripleSource<Method['argsInput'][0]>]
      : Method['argsInput']),
    ...CallArguments,
  ]
) => Method extends HasReplyStream ? TripleInbound<Method['result']> : Single;

type Requests<Method extends MethodShape> = Method extends HasRequestStream
  ? [requests: TripleInbound<Method['args'][0]>]
  : Method['args'];

type Reply<Method extends MethodShape> = MaybePromise<
  Method extends HasReplyStream
    ? TripleSource<Method['resultInput']>
    : Method['resultInput'] | Observable<Method['resultInput']>
>;

// Declared as a method, so that a handler may narrow a parameter to a DTO class.
type Handler<Method extends MethodShape, Rest extends unknown[] = [context: TripleContext]> = {
  handle(...args: [...Requests<Method>, ...Rest]): Reply<Method>;
}['handle'];

/** What `@Payload(key)` can pick from a method's arguments. */
type Fields<Args extends unknown[]> = Args extends [infer Request]
  ? Request extends object
    ? Request[keyof Request]
    : never
  : Args[number];

/** Whether some parameter could be the request, or a part of it. */
type TakesRequest<Params extends unknown[], Args extends unknown[]> = true extends {
  [Index in keyof Params]: [NonNullable<Params[Index]>] extends [Fields<Args>]
    ? Args extends [unknown]
      ? true
      : Params extends [unknown]
        ? true
        : false
    : Args extends [infer Request]
      ? [Request] extends [Params[Index]]
        ? true
        : Params[Index] extends Request
          ? true
          : false
      : false;
}[number]
  ? true
  : false;

/** Types cannot see parameter decorators, so a handler that takes its request in any way may take anything else. */
type CheckedHandler<Method extends MethodShape, Given> = Given extends (...args: infer Params) => unknown
  ? true extends TakesRequest<Params, Requests<Method>> | (Params extends [TripleContext] ? true : false)
    ? (...args: Params) => Reply<Method>
    : Handler<Method, never[]>
  : Handler<Method>;

/** What `@TripleService` asks of a controller's methods. */
export type CheckedHandlers<Shape extends ServiceShape, Instance> = string extends keyof Shape
  ? object
  : { [Name in keyof Shape]?: CheckedHandler<Shape[Name], Instance[Name & keyof Instance]> };

/** The client's side of a service definition. */
export type TripleStub<Definition extends ServiceDefinition> = {
  [Name in keyof ShapeOf<Definition>]: StubMethod<
    ShapeOf<Definition>[Name],
    Observable<ShapeOf<Definition>[Name]['result']>
  >;
};

/** A stub made with `promises: true`. A method with a single reply sends its call at once and returns a promise. */
export type TriplePromiseStub<Definition extends ServiceDefinition> = {
  [Name in keyof ShapeOf<Definition>]: StubMethod<
    ShapeOf<Definition>[Name],
    Promise<ShapeOf<Definition>[Name]['result']>
  >;
};

/** The controller's side of a service definition. A method that is left out answers UNIMPLEMENTED. */
export type TripleHandlers<Definition extends ServiceDefinition> = {
  [Name in keyof ShapeOf<Definition>]?: Handler<ShapeOf<Definition>[Name]>;
};
