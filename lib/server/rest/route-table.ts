import { RequestError } from '../../protocol/limits';
import { isExactVariant } from '../../protocol/service-key';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import type { JavaMethod } from '../../schema/java/definition/java-schema';
import { ProtobufMethod } from '../../schema/protobuf/protobuf-schemas';
import type { MethodSchema } from '../../schema/service-schema';
import { quote } from '../../support/quote';
import { readVariant } from '../http/call-headers';
import type { HttpRequest } from '../http/http-request';
import { type MountedService, pickVariant } from '../method-router';
import { javaBinding } from './java-binding';
import { mappedBinding } from './java/mapped-binding';
import { PathTemplate } from './path-template';
import { protobufBinding } from './protobuf-binding';
import type { RestBinding, RestRoute } from './rest-binding';

/** The custom kind that stands for every HTTP method. */
export const ANY_VERB = '*';

export interface MountedRoute extends RestRoute {
  readonly origin: 'decorator' | 'schema';
  readonly template: PathTemplate;
  readonly service: MountedService;
  readonly method: MethodSchema;
  readonly binding: RestBinding;
}

/** A server's REST routes, the narrowest first. */
export class RouteTable {
  readonly routes: MountedRoute[] = [];

  get isEmpty(): boolean {
    return this.routes.length === 0;
  }

  /** Throws for a route that does not fit its method, or that another has. */
  add(service: MountedService, method: MethodSchema, route: RestRoute, origin: MountedRoute['origin']): void {
    if (method.requestStream) throw new Error('A streamed request cannot have a REST route');
    const template = new PathTemplate(route.path);
    const binding = bindingOf(method, route, template.variables);
    const mounted = { ...route, origin, template, service, method, binding };
    const existing = this.routes.find(
      (other) => isSameRoute(other, mounted) && isExactVariant(other.service, service),
    );
    if (existing) throw new Error(`${existing.service.name}/${existing.method.name} already has it`);
    const wider = this.routes.findIndex((other) => isNarrower(mounted, other));
    this.routes.splice(wider < 0 ? this.routes.length : wider, 0, mounted);
  }

  /** The routes of every HTTP method that match a `comparablePath`. */
  at(path: string): MountedRoute[] {
    return this.routes.filter(({ template }) => template.pattern.test(path));
  }
}

/** @throws TripleError if none of the routes at a path takes the request's method or variant. */
export function chooseRoute(routes: readonly MountedRoute[], request: HttpRequest): MountedRoute {
  const matching = routes.filter(({ verb }) => verb === request.method || verb === ANY_VERB);
  if (matching.length === 0)
    throw wrongVerb(
      request,
      routes.map(({ verb }) => verb),
    );
  // Among routes from decorators, the one with the most literal text wins.
  if (matching.every(({ origin }) => origin === 'decorator'))
    matching.sort((first, second) => second.template.literalLength - first.template.literalLength);
  const [best] = matching;
  const route = pickVariant(
    matching.filter((other) => isSameRoute(other, best)),
    readVariant(request),
  );
  if (route) return route;
  throw new TripleError(
    TripleCode.UNIMPLEMENTED,
    `${best.path} is not served with ${quote(JSON.stringify(readVariant(request)))}`,
  );
}

/** The error for a request whose HTTP method is none of these. */
export function wrongVerb(request: HttpRequest, verbs: readonly string[]): RequestError {
  const allow = [...new Set(verbs)].join(', ');
  request.extraHeaders = { ...request.extraHeaders, allow };
  return new RequestError(
    TripleCode.UNIMPLEMENTED,
    `This path takes ${allow}, not ${quote(request.method)}`,
    405,
  );
}

function bindingOf(method: MethodSchema, route: RestRoute, variables: readonly string[]): RestBinding {
  if (method instanceof ProtobufMethod) return protobufBinding(method, route, variables);
  return route.mapping
    ? mappedBinding(method as JavaMethod, route.mapping, variables)
    : javaBinding(method as JavaMethod, route, variables);
}

function isSameRoute(first: MountedRoute, second: MountedRoute): boolean {
  return first.verb === second.verb && first.template.shape === second.template.shape;
}

function isNarrower({ template, verb }: MountedRoute, other: MountedRoute): boolean {
  if (template.rank !== other.template.rank) return template.rank < other.template.rank;
  if (template.literalLength !== other.template.literalLength)
    return template.literalLength > other.template.literalLength;
  return verb !== ANY_VERB && other.verb === ANY_VERB;
}
