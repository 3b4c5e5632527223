import type { ServiceSchema } from '../schema/service-schema';
import type { Handler, MethodRouter } from '../server/method-router';

/**
 * Serves one of the transport's own services, unless the user has a service of that name. `answers` is keyed by
 * `localName`.
 */
export function mountBuiltIn(
  router: MethodRouter,
  schema: ServiceSchema,
  answers: Record<string, (request: never) => unknown>,
): void {
  if (router.services.some(({ name }) => name === schema.name)) return;
  const handlers = new Map(
    schema.methods.map((method): [typeof method, Handler] => [
      method,
      (request, call) => call.answer(answers[method.localName](request as never)),
    ]),
  );
  router.add({ name: schema.name, schema, handlers, isBuiltIn: true });
}
