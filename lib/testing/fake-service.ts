import { defer, isObservable, map, type Observable, of } from 'rxjs';
import { consume } from '../flow/consume';
import { toMessageStream } from '../flow/sources/paced';
import { TripleInbound } from '../flow/triple-inbound';
import { withPromises } from '../nest/client/promise-stub';
import {
  type InjectionOptions,
  isInjectedOnlyWithPromises,
  serviceToken,
} from '../nest/client/service-injection';
import type { TripleHandlers } from '../nest/service-types';
import type { ServiceVariant } from '../protocol/service-key';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import { createStub } from '../schema/method-names';
import type { ServiceDefinition } from '../schema/service-definition';
import type { MessageCodec, MethodSchema } from '../schema/service-schema';

/** A handler's type without its last parameter, the `TripleContext`. */
type WithoutContext<Handler> = Handler extends (...args: [...infer Args, never]) => infer Result
  ? (...args: Args) => Result
  : never;

/**
 * A fake of a service for tests. Its methods are written like a controller's handlers, but get no context. A
 * method that you leave out fails with UNIMPLEMENTED.
 */
export type TripleFake<Definition extends ServiceDefinition> = {
  [Name in keyof TripleHandlers<Definition>]: WithoutContext<NonNullable<TripleHandlers<Definition>[Name]>>;
};

type Handlers = Record<string, ((...args: unknown[]) => unknown) | undefined>;

/**
 * Replaces the stub that `@InjectTripleService(service)` injects with a fake, in a testing module that
 * imports `TripleModule`. Requests and replies pass through the real codecs, so they are checked and get
 * their default values. Call options such as `timeout` are ignored.
 *
 * @param builder - The result of `Test.createTestingModule`.
 * @param variant - The `group` and `version` that the decorator names, if any.
 * @returns The builder.
 *
 * @example
 * ```ts
 * import type { TestingModuleBuilder } from '@nestjs/testing';
 * import { javaInterface } from 'nestjs-triple';
 * import { overrideTripleService } from 'nestjs-triple/testing';
 *
 * declare const builder: TestingModuleBuilder;
 * const Users = javaInterface('com.acme.Users', { nameOf: { params: ['long'], returns: 'String' } });
 *
 * overrideTripleService(builder, Users, { nameOf: (id) => `User ${id}` });
 * ```
 */
export function overrideTripleService<Builder, Definition extends ServiceDefinition>(
  builder: {
    /** The method of Nest's `TestingModuleBuilder` that starts to replace a provider. */
    overrideProvider(token: string): {
      /** The method of Nest's `OverrideBy` that sets the replacement. */
      useValue(value: unknown): Builder;
    };
  },
  service: Definition,
  fake: TripleFake<Definition>,
  variant?: ServiceVariant,
): Builder {
  const token = serviceToken(service, { ...variant, promises: false });
  return builder.overrideProvider(token).useValue(fakeStub(service, fake));
}

/**
 * Returns a Nest provider that gives `@InjectTripleService(service)` a fake, for a unit test without
 * `TripleModule`. Requests and replies pass through the real codecs, so they are checked and get their
 * default values. Call options such as `timeout` are ignored.
 *
 * It provides the kind of stub that your classes inject. If the loaded classes inject both kinds, it provides
 * the one that returns Observables. Pass `{ promises: true }` for the other.
 *
 * @example
 * ```ts
 * import { Test } from '@nestjs/testing';
 * import { javaInterface } from 'nestjs-triple';
 * import { provideTripleService } from 'nestjs-triple/testing';
 *
 * const Users = javaInterface('com.acme.Users', { nameOf: { params: ['long'], returns: 'String' } });
 *
 * const builder = Test.createTestingModule({
 *   providers: [provideTripleService(Users, { nameOf: (id) => `User ${id}` })],
 * });
 * ```
 */
export function provideTripleService<Definition extends ServiceDefinition>(
  service: Definition,
  fake: TripleFake<Definition>,
  options: InjectionOptions = {},
): {
  /** The token that `@InjectTripleService` asks for. */
  provide: string;
  /** The stub, which calls the fake. */
  useValue: object;
} {
  const { promises = isInjectedOnlyWithPromises(service, options) } = options;
  const stub = fakeStub(service, fake);
  return {
    provide: serviceToken(service, { ...options, promises }),
    useValue: promises ? withPromises(stub) : stub,
  };
}

function fakeStub(service: ServiceDefinition, fake: object): object {
  return createStub(
    service.schema({}),
    (method) =>
      (...args: unknown[]) =>
        callFake(fake as Handlers, method, args),
  );
}

function callFake(fake: Handlers, method: MethodSchema, args: unknown[]): Observable<unknown> {
  const { localName, arity, requestStream, responseStream } = method;
  const { request, response } = method.codec('proto');
  const through = (codec: MessageCodec) => (value: unknown) => codec.decode(Buffer.from(codec.encode(value)));
  const inbound = (source: Observable<unknown>): Observable<unknown> =>
    new TripleInbound((subscriber) => source.subscribe(subscriber));
  const results = defer(async () => {
    if (!fake[localName])
      throw new TripleError(TripleCode.UNIMPLEMENTED, `The fake has no method ${localName}`);
    if (requestStream) return fake[localName](inbound(toMessageStream(args[0]).pipe(map(through(request)))));
    return arity === 1
      ? fake[localName](through(request)(args[0]))
      : fake[localName](...(through(request)(args.slice(0, arity)) as unknown[]));
  });
  const replies = results.pipe(
    consume((result) => (responseStream || isObservable(result) ? toMessageStream(result) : of(result))),
    map(through(response)),
  );
  return responseStream ? inbound(replies) : replies;
}
