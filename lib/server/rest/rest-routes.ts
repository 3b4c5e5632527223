import { messageOf } from '../../protocol/triple-error';
import { JavaMethod } from '../../schema/java/definition/java-schema';
import type { HttpRuleOption } from '../../schema/protobuf/loading/proto-set';
import { ProtobufMethod } from '../../schema/protobuf/protobuf-schemas';
import type { MethodSchema } from '../../schema/service-schema';
import { OnceWarner } from '../../support/warn-once';
import type { CallHost } from '../call-host';
import type { ServerExtension } from '../extension';
import type { HttpRequest } from '../http/http-request';
import { PlainExchange } from '../http/plain-exchange';
import type { MountedService } from '../method-router';
import { USUAL_VERBS } from './java/mapped-binding';
import { comparablePath } from './path-template';
import type { RestRoute } from './rest-binding';
import type { RouteCaller } from './route-caller';
import { chooseRoute, type MountedRoute, RouteTable } from './route-table';
import { checkEscapes } from './url-text';

/** Serves the routes of `@TripleRoute`, of `google.api.http` options and of a Java interface's annotations. */
export class RestRoutes implements ServerExtension {
  readonly table = new RouteTable();

  constructor(
    private readonly options: { readonly rest?: boolean; readonly javaRoutes?: boolean },
    private readonly caller: RouteCaller,
  ) {}

  prepare({ router, logger }: CallHost): void {
    const methods = router.services.flatMap((service) =>
      [...service.handlers.keys()].map((method) => ({ service, method })),
    );
    for (const { service, method } of methods) {
      for (const route of service.routes?.get(method) ?? []) this.add(service, method, route, 'decorator');
    }
    for (const { service, method } of methods) {
      // Warn once for a Java route, and not once for each of its HTTP methods.
      const warner = new OnceWarner();
      for (const route of this.routesInSchema(method)) {
        try {
          this.add(service, method, route, 'schema');
        } catch (error) {
          // Only warn. The user may not own the schema, and its methods still work as RPCs.
          const advice = route.mapping ? '' : "; rest: false turns a schema's routes off";
          warner.warn(logger, route.mapping ?? route, () => `${messageOf(error)}. It is not served${advice}`);
        }
      }
    }
  }

  serveHttp(request: HttpRequest, host: CallHost): boolean {
    // A POST to a method's own path never goes to a REST route, even if a template matches it.
    if (this.table.isEmpty || (request.method === 'POST' && host.router.has(request.path))) return false;
    const [rawPath] = request.path.split('?', 1);
    const path = comparablePath(rawPath);
    const routes = this.table.at(path);
    if (routes.length === 0) return false;
    const exchange = new PlainExchange(request, host);
    exchange.hasJavaErrors = routes.every(({ mapping }) => mapping);
    exchange.start(() => {
      const route = chooseRoute(routes, request);
      checkEscapes(rawPath);
      this.caller.call(exchange, request, {
        service: route.service,
        label: `${route.verb} ${route.path}`,
        path: route.template.read(path),
        binding: route.binding,
        takesBody: !!route.body,
        choose: () => route,
      });
    });
    return true;
  }

  private routesInSchema(method: MethodSchema): RestRoute[] {
    const { rest = true, javaRoutes } = this.options;
    if (method instanceof ProtobufMethod) return rest ? routesOf(method.httpRule) : [];
    const mappings = javaRoutes && method instanceof JavaMethod ? method.routes : [];
    return mappings.flatMap((mapping) =>
      (mapping.verbs ?? USUAL_VERBS).map((verb) => ({ verb, path: mapping.path, mapping })),
    );
  }

  private add(
    service: MountedService,
    method: MethodSchema,
    route: RestRoute,
    origin: MountedRoute['origin'],
  ): void {
    try {
      this.table.add(service, method, route, origin);
    } catch (cause) {
      const subject = `The route ${route.verb} ${route.path} of ${service.name}/${method.name}`;
      throw new Error(`${subject}: ${messageOf(cause)}`, { cause });
    }
  }
}

function routesOf(rule?: HttpRuleOption): RestRoute[] {
  if (!rule) return [];
  const verb = ['get', 'put', 'post', 'delete', 'patch'].find((name) => rule[name]);
  const { kind, path } = verb ? { kind: verb, path: rule[verb] as string } : (rule.custom ?? {});
  const own =
    kind && path
      ? [{ verb: kind.toUpperCase(), path, body: rule.body, responseBody: rule.responseBody }]
      : [];
  return [...own, ...(rule.additionalBindings ?? []).flatMap(routesOf)];
}
