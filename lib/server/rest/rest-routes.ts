import { toUtf8 } from '../../protocol/http/charset';
import { parseContentType } from '../../protocol/http/content-type';
import { parseJson } from '../../protocol/http/json';
import { RequestError } from '../../protocol/limits';
import { quote } from '../../support/quote';
import { TripleCode } from '../../protocol/triple-code';
import { messageOf, TripleError } from '../../protocol/triple-error';
import type { HttpRuleOption } from '../../schema/protobuf/proto-set';
import { ProtobufMethod } from '../../schema/protobuf/protobuf-schemas';
import type { MethodSchema } from '../../schema/service-schema';
import { DEFAULT_MAX_DEPTH } from '../../schema/value-options';
import type { CallHost } from '../call-host';
import type { ServerExtension } from '../extension';
import { readVariant } from '../http/call-headers';
import type { HttpRequest } from '../http/http-request';
import { JSON_TYPE, PlainExchange } from '../http/plain-exchange';
import { isSameVariant } from '../../protocol/service-key';
import { type MountedService, pickVariant } from '../router';
import { PathTemplate } from './path-template';
import { type RestBinding, restBinding, type RestRoute } from './rest-binding';

interface MountedRoute {
  readonly verb: string;
  readonly template: PathTemplate;
  readonly service: MountedService;
  readonly method: MethodSchema;
  readonly binding: RestBinding;
}

/** Serves the routes of `@TripleRoute` and of `google.api.http` options. */
export class RestRoutes implements ServerExtension {
  private readonly routes: MountedRoute[] = [];

  constructor(private readonly maxDepth = DEFAULT_MAX_DEPTH) {}

  prepare({ router }: CallHost): void {
    for (const service of router.services) {
      for (const method of service.handlers.keys()) {
        const fromSchema =
          method instanceof ProtobufMethod && !method.requestStream ? routesOf(method.httpRule) : [];
        for (const route of [...(service.routes?.get(method) ?? []), ...fromSchema]) {
          try {
            this.add(service, method, route);
          } catch (error) {
            throw new Error(
              `The route ${route.verb} ${route.path} of ${service.name}/${method.name}: ${messageOf(error)}`,
              { cause: error },
            );
          }
        }
      }
    }
    this.routes.sort((first, second) => second.template.literalLength - first.template.literalLength);
  }

  serveHttp(request: HttpRequest, host: CallHost): boolean {
    // No template, however wide, hides a method's own path.
    if (this.routes.length === 0 || (request.method === 'POST' && host.router.has(request.path)))
      return false;
    const [path] = request.path.split('?', 1);
    const matching = this.routes.filter(({ template }) => template.pattern.test(path));
    if (matching.length === 0) return false;
    const exchange = new PlainExchange(request, host);
    exchange.start(() => {
      const { service, method, template, binding } = choose(matching, request);
      const { mediaType, charset } = parseContentType(request.headers['content-type']);
      exchange.readBody((bytes) => {
        // A browser sends other types from any origin without asking first.
        if (bytes.length > 0 && mediaType !== JSON_TYPE) {
          throw new RequestError(
            TripleCode.INVALID_ARGUMENT,
            `Content type ${quote(mediaType)} is not supported; use ${JSON_TYPE}`,
            415,
          );
        }
        const body = parseJson(toUtf8(bytes, charset), this.maxDepth);
        exchange.replyAs = { contentType: JSON_TYPE, codec: binding.reply };
        exchange.call.route(service, method);
        exchange.call.invoke(
          binding.toRequest({
            path: template.read(path),
            query: new URLSearchParams(request.path.slice(path.length)),
            body,
          }),
        );
      });
    });
    return true;
  }

  private add(service: MountedService, method: MethodSchema, route: RestRoute): void {
    const template = new PathTemplate(route.path);
    const mounted = {
      verb: route.verb,
      template,
      service,
      method,
      binding: restBinding(method, route, template.variables),
    };
    const rival = this.routes.find(
      (other) => isSameRoute(other, mounted) && isSameVariant(other.service, service),
    );
    if (rival) throw new Error(`${rival.service.name}/${rival.method.name} already has it`);
    this.routes.push(mounted);
  }
}

function isSameRoute(first: MountedRoute, second: MountedRoute): boolean {
  return first.verb === second.verb && first.template.pattern.source === second.template.pattern.source;
}

function choose(matching: readonly MountedRoute[], request: HttpRequest): MountedRoute {
  const best = matching.find(({ verb }) => verb === request.method);
  if (!best) {
    const allow = [...new Set(matching.map(({ verb }) => verb))].join(', ');
    request.extraHeaders = { ...request.extraHeaders, allow };
    throw new RequestError(
      TripleCode.UNIMPLEMENTED,
      `This path takes ${allow}, not ${quote(request.method)}`,
      405,
    );
  }
  const route = pickVariant(
    matching.filter((other) => isSameRoute(other, best)),
    readVariant(request),
  );
  if (route) return route;
  throw new TripleError(
    TripleCode.UNIMPLEMENTED,
    `${best.template.text} is not served with ${quote(JSON.stringify(readVariant(request)))}`,
  );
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
