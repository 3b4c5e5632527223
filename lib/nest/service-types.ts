import type { Observable } from 'rxjs';
import type { TripleInbound } from '../flow/triple-inbound';
import type { MethodShape, ServiceDefinition } from '../schema/service-definition';
import type { TripleCallOptions } from './client/client-options';
import type { TripleContext } from './server/triple-context';

/** What a stream of messages may be given as. */
export type TripleSource<T> = Observable<T> | Iterable<T> | AsyncIterable<T>;

type ShapeOf<Definition> = Definition extends ServiceDefinition<infer Shape> ? Shape : never;
type HasRequestStream = { kind: 'client-stream' | 'bidi' };
type HasReplyStream = { kind: 'server-stream' | 'bidi' };
type MaybePromise<T> = T | PromiseLike<T>;

type StubMethod<Method extends MethodShape> = (
  ...args: [
    ...(Method extends HasRequestStream
      ? [requests: TripleSource<Method['argsInput'][0]>]
      : Method['argsInput']),
    options?: TripleCallOptions,
  ]
) => Method extends HasReplyStream ? TripleInbound<Method['result']> : Observable<Method['result']>;

// Declared as a method, so that a handler may narrow a parameter to a DTO class.
type Handler<Method extends MethodShape> = {
  handle(
    ...args: [
      ...(Method extends HasRequestStream ? [requests: TripleInbound<Method['args'][0]>] : Method['args']),
      context: TripleContext,
    ]
  ): MaybePromise<
    Method extends HasReplyStream
      ? TripleSource<Method['resultInput']>
      : Method['resultInput'] | Observable<Method['resultInput']>
  >;
}['handle'];

/** The client's side of a service definition. */
export type TripleStub<Definition extends ServiceDefinition> = {
  [Name in keyof ShapeOf<Definition>]: StubMethod<ShapeOf<Definition>[Name]>;
};

/** The controller's side of a service definition. A method that is left out answers UNIMPLEMENTED. */
export type TripleHandlers<Definition extends ServiceDefinition> = {
  [Name in keyof ShapeOf<Definition>]?: Handler<ShapeOf<Definition>[Name]>;
};
