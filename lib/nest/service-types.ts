import type { Observable } from 'rxjs';
import type { TripleInbound } from '../flow/triple-inbound';
import type { MethodShape, ServiceDefinition, ServiceShape } from '../schema/service-definition';
import type { CallArguments } from './client/client-options';
import type { TripleContext } from './server/triple-context';

/** A stream of messages that you send: an Observable, an array, a generator or any other iterable. */
export type TripleSource<T> = Observable<T> | Iterable<T> | AsyncIterable<T>;

/** The method types of a service definition. */
type ShapeOf<Definition> = Definition extends ServiceDefinition<infer Shape> ? Shape : never;
/** Matches a method whose request is a stream. */
type HasRequestStream = { kind: 'client-stream' | 'bidi' };
/** Matches a method whose reply is a stream. */
type HasReplyStream = { kind: 'server-stream' | 'bidi' };
/** A value, or a promise of it. */
type MaybePromise<T> = T | PromiseLike<T>;

/**
 * One method of a stub. It returns a `TripleInbound` for a streamed reply, and `Single` for a single reply.
 */
type StubMethod<Method extends MethodShape, Single> = (
  ...args: [
    ...(Method extends HasRequestStream
      ? [requests: TripleSource<Method['argsInput'][0]>]
      : Method['argsInput']),
    ...CallArguments,
  ]
) => Method extends HasReplyStream ? TripleInbound<Method['result']> : Single;

/** The arguments that a handler gets before its context. */
type Requests<Method extends MethodShape> = Method extends HasRequestStream
  ? [requests: TripleInbound<Method['args'][0]>]
  : Method['args'];

/** What a handler may return. */
type Reply<Method extends MethodShape> = MaybePromise<
  Method extends HasReplyStream
    ? TripleSource<Method['resultInput']>
    : Method['resultInput'] | Observable<Method['resultInput']>
>;

/**
 * The handler of one method. It is declared as a method, so that you may narrow a parameter to a DTO class.
 */
type Handler<Method extends MethodShape, Rest extends unknown[] = [context: TripleContext]> = {
  handle(...args: [...Requests<Method>, ...Rest]): Reply<Method>;
}['handle'];

/** The values that `@Payload(key)` can take from a method's arguments. */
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

/**
 * The type that a controller's method must have. The compiler cannot see parameter decorators, so a handler
 * that takes its request, or a part of it, may have any other parameters.
 */
type CheckedHandler<Method extends MethodShape, Given> = Given extends (...args: infer Params) => unknown
  ? true extends TakesRequest<Params, Requests<Method>> | (Params extends [TripleContext] ? true : false)
    ? (...args: Params) => Reply<Method>
    : Handler<Method, never[]>
  : Handler<Method>;

/** The types that `@TripleService` requires of a controller's methods. */
export type CheckedHandlers<Shape extends ServiceShape, Instance> = string extends keyof Shape
  ? object
  : { [Name in keyof Shape]?: CheckedHandler<Shape[Name], Instance[Name & keyof Instance]> };

/**
 * The type of the stub that `getService` and `@InjectTripleService` give for a service definition, as in
 * `TripleStub<typeof Users>`. Each method takes the request and then call options.
 *
 * It returns a cold Observable: every subscription makes one call, and unsubscribing cancels it. `await` on
 * an Observable sends nothing.
 */
export type TripleStub<Definition extends ServiceDefinition> = {
  [Name in keyof ShapeOf<Definition>]: StubMethod<
    ShapeOf<Definition>[Name],
    Observable<ShapeOf<Definition>[Name]['result']>
  >;
};

/**
 * The type of a stub that is made with `{ promises: true }`, as in `TriplePromiseStub<typeof Users>`. A
 * method with a single reply sends its call at once and returns a promise. A method with a streamed reply
 * still returns a cold `TripleInbound`.
 */
export type TriplePromiseStub<Definition extends ServiceDefinition> = {
  [Name in keyof ShapeOf<Definition>]: StubMethod<
    ShapeOf<Definition>[Name],
    Promise<ShapeOf<Definition>[Name]['result']>
  >;
};

/**
 * The handlers of a service definition, as in
 * `class UsersController implements TripleHandlers<typeof Users>`. A method that you leave out answers
 * UNIMPLEMENTED.
 */
export type TripleHandlers<Definition extends ServiceDefinition> = {
  [Name in keyof ShapeOf<Definition>]?: Handler<ShapeOf<Definition>[Name]>;
};
