import type { RestRoute, RouteOptions } from '../../../server/rest/rest-binding';

/** Options of `@TripleRoute`, which map a REST request and its response to the messages of a method. */
export type TripleRouteOptions = RouteOptions;

const ROUTES = Symbol('triple:routes');

/**
 * Also serves a Triple handler as a REST route with JSON, on the same port. The variables of the path and the
 * query parameters fill the request's fields. You can give one handler several routes.
 *
 * A route that clashes with another, names a missing field or has a streamed request stops the server from
 * starting.
 *
 * - Path variables win over the body and the query. A variable of several segments keeps `%2F` escaped.
 * - Text in the URL must be UTF-8, or the request gets status 400.
 * - If several of these routes match, the one with the most literal text wins.
 * - The request, the `body` field, the reply or the `responseBody` field may be a `google.api.HttpBody`,
 *   which is the raw body. A stream of them is sent as one body, which an error cuts off.
 *
 * @param path - The path, with variables in braces, such as `/shelves/{shelf}/books/{book.id}`. `*` matches
 * one segment, and `**` matches any number.
 *
 * @example
 * ```ts
 * import { TripleMethod, TripleRoute, TripleService } from 'nestjs-triple';
 *
 * // You do not need the semicolons before decorators. They only keep editors from cutting this example.
 * ;@TripleService('demo.Users')
 * export class UsersController {
 *   ;@TripleMethod()@TripleRoute('GET', '/users/{id}')
 *   find({ id }: { id: string }) {
 *     return { id, name: 'Li' };
 *   }
 * }
 * ```
 */
export function TripleRoute(
  verb: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE',
  path: string,
  options: RouteOptions = {},
): MethodDecorator {
  return (prototype, key) => {
    const route = { verb: verb.toUpperCase(), path, body: /^P/i.test(verb) ? '*' : undefined, ...options };
    Reflect.defineMetadata(
      ROUTES,
      [...(Reflect.getOwnMetadata(ROUTES, prototype, key) ?? []), route],
      prototype,
      key,
    );
  };
}

export function routesOf(prototype: object, key: string): readonly RestRoute[] {
  return Reflect.getMetadata(ROUTES, prototype, key) ?? [];
}
