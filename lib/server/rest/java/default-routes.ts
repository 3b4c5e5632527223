import { percentDecode } from '../../../protocol/grpc/percent-encoding';
import { parseContentType } from '../../../protocol/http/content-type';
import { serviceKey } from '../../../protocol/service-key';
import { TripleCode } from '../../../protocol/triple-code';
import { TripleError } from '../../../protocol/triple-error';
import { JavaMethod } from '../../../schema/java/definition/java-schema';
import { chooseByJson } from '../../../schema/java/wire/json-codec';
import { isRecord } from '../../../schema/value-error';
import type { CallHost } from '../../call-host';
import type { ServerExtension } from '../../extension';
import { readVariant } from '../../http/call-headers';
import type { HttpRequest } from '../../http/http-request';
import { PlainExchange } from '../../http/plain-exchange';
import { checkProtocolVersion } from '../../http/plain-form';
import type { MountedService } from '../../method-router';
import type { RequestParts, RestBinding } from '../rest-binding';
import type { RouteCaller } from '../route-caller';
import { wrongVerb } from '../route-table';
import { mappedBinding, USUAL_VERBS } from './mapped-binding';
import type { JavaBody } from './request-body';

export interface DefaultRoute {
  readonly method: JavaMethod;
  readonly verbs: readonly string[];
  readonly binding: RestBinding;
}

/** Matches `/service/method`, optionally followed by Java's overload signature (`~Si`), `.json` or a slash. */
const PATH = /^(\/[^/?]+\/[^/?~.]+)(?:~([^/?.]+))?(?:\.json)?\/?(?:\?|$)/;

/** Serves each Java method at `/<interface>/<method>`, as Dubbo 3.3 does without any annotation. */
export class DefaultRoutes implements ServerExtension {
  private readonly routes = new Map<MountedService, DefaultRoute[]>();

  constructor(private readonly caller: RouteCaller) {}

  of(service: MountedService): readonly DefaultRoute[] {
    return this.routes.get(service) ?? [];
  }

  prepare({ router }: CallHost): void {
    for (const service of router.services.filter(({ isBuiltIn }) => !isBuiltIn)) {
      const routes = [...service.handlers.keys()].flatMap((method): DefaultRoute[] => {
        if (!(method instanceof JavaMethod) || method.requestStream || !method.defaultRoute) return [];
        const { verbs = USUAL_VERBS } = method.defaultRoute;
        return [{ method, verbs, binding: mappedBinding(method, method.defaultRoute) }];
      });
      this.routes.set(service, routes);
    }
  }

  serveHttp(request: HttpRequest, host: CallHost): boolean {
    const [, path, signature] = PATH.exec(request.path) ?? [];
    const { mediaType } = parseContentType(request.headers['content-type']);
    if (path === undefined || /^application\/(grpc|proto$)/.test(mediaType)) return false;
    const name = percentDecode(path.slice(path.lastIndexOf('/') + 1));
    const routesAt = (service: MountedService): DefaultRoute[] =>
      this.of(service).filter(
        ({ method }) => method.name === name && (!signature || signature === signatureOf(method)),
      );
    const offered = host.router.targetsAt(path).flatMap(({ service }) => routesAt(service));
    const takesRequest = ({ verbs }: DefaultRoute): boolean => verbs.includes(request.method);
    // The plain form still answers a POST that no route takes.
    if (offered.length === 0 || (request.method === 'POST' && !offered.some(takesRequest))) return false;
    const exchange = new PlainExchange(request, host);
    exchange.hasJavaErrors = true;
    exchange.start(() => {
      const { group, version } = readVariant(request);
      const { service } = host.router.find(path, group, version);
      const routes = routesAt(service).filter(takesRequest);
      if (routesAt(service).length === 0)
        throw new TripleError(TripleCode.UNIMPLEMENTED, `${serviceKey(service)} does not implement ${name}`);
      if (routes.length === 0)
        throw wrongVerb(
          request,
          routesAt(service).flatMap(({ verbs }) => verbs),
        );
      checkProtocolVersion(request, host);
      this.caller.call(exchange, request, {
        service,
        label: `${request.method} /${service.name}/${name}`,
        path: [],
        binding: routes[0].binding,
        choose: routes.length === 1 ? () => routes[0] : (parts) => chooseOverload(routes, parts),
      });
    });
    return true;
  }
}

/** The first letter of each parameter's class, as in `/find~Si` for `find(String, int)`. */
function signatureOf({ typeNames }: JavaMethod): string {
  return typeNames.map((name) => name[name.lastIndexOf('.') + 1]).join('');
}

/**
 * Chooses among the overloads that fit the arguments. It prefers the most arguments matched by name, then the fewest
 * parameters.
 */
function chooseOverload(routes: readonly DefaultRoute[], parts: RequestParts): DefaultRoute {
  const { value, json, form } = parts.body as JavaBody;
  const isGiven = (name: string): boolean =>
    parts.query.has(name) || !!form?.has(name) || (isRecord(value) && Object.hasOwn(value, name));
  const named = ({ binding }: DefaultRoute): number =>
    binding.params!.filter(({ name }) => isGiven(name)).length;
  const ranked = [...routes].sort((a, b) => named(b) - named(a) || a.method.arity - b.method.arity);
  const most = named(ranked[0]);
  // If no argument is named, choose as the plain form does. That tells `find("42")` from `find(42)`.
  const unnamed = most === 0 && json ? chosenByPlainForm(routes, json) : undefined;
  const fits = ({ binding, method }: DefaultRoute): boolean => {
    if (most === 0 && value !== undefined && method.arity === 0) return false;
    try {
      binding.toRequest({ ...parts, ignore: () => undefined });
      return true;
    } catch {
      return false;
    }
  };
  return unnamed ?? ranked.find((route) => named(route) === most && fits(route)) ?? ranked[0];
}

function chosenByPlainForm(routes: readonly DefaultRoute[], json: Buffer): DefaultRoute | undefined {
  const methods = routes.map(({ method }) => method);
  try {
    const { method } = chooseByJson(methods, methods[0].name, json);
    return routes.find((route) => route.method === method);
  } catch {
    return undefined;
  }
}
