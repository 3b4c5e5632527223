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

type WithoutContext<Handler> = Handler extends (...args: [...infer Args, never]) => infer Result
  ? (...args: Args) => Result
  : never;

/** A controller's handlers, without their context. */
export type TripleFake<Definition extends ServiceDefinition> = {
  [Name in keyof TripleHandlers<Definition>]: WithoutContext<NonNullable<TripleHandlers<Definition>[Name]>>;
};

type Handlers = Record<string, ((...args: unknown[]) => unknown) | undefined>;

/** Replaces what `@InjectTripleService(service)` injects. Values pass through the real codecs, so they are checked and filled in. */
export function overrideTripleService<Builder, Definition extends ServiceDefinition>(
  builder: { overrideProvider(token: string): { useValue(value: unknown): Builder } },
  service: Definition,
  fake: TripleFake<Definition>,
  variant?: ServiceVariant,
): Builder {
  const token = serviceToken(service, { ...variant, promises: false });
  return builder.overrideProvider(token).useValue(fakeStub(service, fake));
}

/**
 * Gives a unit test's `providers` what `@InjectTripleService(service)` injects, without a client. It provides the form
 * of stub that the loaded classes inject. If they inject both, that is the ordinary one unless `promises` is set.
 */
export function provideTripleService<Definition extends ServiceDefinition>(
  service: Definition,
  fake: TripleFake<Definition>,
  options: InjectionOptions = {},
): { provide: string; useValue: object } {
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
