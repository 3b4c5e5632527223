import type { CallHost } from '../call-host';
import type { ServerExtension } from '../extension';
import { JSON_TYPE } from '../http/reply-form';
import type { DefaultRoutes } from '../rest/java/default-routes';
import { USUAL_VERBS } from '../rest/java/mapped-binding';
import type { RestRoutes } from '../rest/rest-routes';
import { ANY_VERB } from '../rest/route-table';
import { type Endpoint, openApiDocument } from './document';

/** The path at which Dubbo Java serves its document. */
const PATH = /^\/dubbo\/openapi\/api-docs(\/default)?(\.json)?\/?(\?|$)/;

/** Serves a description of the server's JSON and REST routes. */
export function openApi(
  rest: RestRoutes,
  defaults: DefaultRoutes | undefined,
  title = 'Triple services',
): ServerExtension {
  let document: Buffer;
  return {
    prepare(host) {
      const endpoints = [...ownPaths(host, defaults), ...restRoutes(rest)];
      // Leave out a Java route's HEAD, which only repeats its GET.
      const listed = endpoints.filter(({ verb, binding }) => verb !== 'HEAD' || !binding?.isJavaForm);
      document = Buffer.from(JSON.stringify(openApiDocument(title, listed)));
    },
    serveHttp(request) {
      if (request.method !== 'GET' || !PATH.test(request.path)) return false;
      request.respond(200, { 'content-type': JSON_TYPE }, document);
      return true;
    },
  };
}

function restRoutes({ table }: RestRoutes): Endpoint[] {
  return table.routes.flatMap((route) => {
    const { shape, variables } = route.template;
    const isFree = (verb: string): boolean =>
      !table.routes.some((other) => other.verb === verb && other.template.shape === shape);
    const verbs = route.verb === ANY_VERB ? USUAL_VERBS.filter(isFree) : [route.verb];
    return verbs.map((verb) => ({ ...route, verb, variables }));
  });
}

/**
 * Lists each method at `/service/method`. For a default route that takes every HTTP method, only GET and POST are
 * listed.
 */
function ownPaths({ router }: CallHost, defaults: DefaultRoutes | undefined): Endpoint[] {
  return router.services
    .filter(({ isBuiltIn }) => !isBuiltIn)
    .flatMap((service) =>
      [...service.handlers.keys()].flatMap((method): Endpoint[] => {
        if (method.requestStream || method.callbacks) return [];
        const plain = { service, method, verb: 'POST', path: `/${service.name}/${method.name}` };
        const { verbs = [], binding } = defaults?.of(service).find((route) => route.method === method) ?? {};
        const listed = verbs === USUAL_VERBS ? ['GET', 'POST'] : verbs;
        return [
          ...listed.map((verb) => ({ ...plain, verb, binding })),
          ...(verbs.includes('POST') ? [] : [plain]),
        ];
      }),
    );
}
