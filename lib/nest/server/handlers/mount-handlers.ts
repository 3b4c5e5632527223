import { isDeepStrictEqual } from 'node:util';
import { isExactVariant, serviceKey } from '../../../protocol/service-key';
import { messageOf } from '../../../protocol/triple-error';
import { callbackParameters } from '../../../schema/java/definition/callback-params';
import { findMethod } from '../../../schema/method-names';
import type { MethodSchema, ServiceSchema } from '../../../schema/service-schema';
import type { RestRoute } from '../../../server/rest/rest-binding';
import type { Handler, MountedService } from '../../../server/method-router';
import { type ProviderOptions, ServiceSettings } from '../../../server/service-settings';
import { quote } from '../../../support/quote';
import type { HandlerDeclaration } from './handler-declaration';
import type { DeclaredHandler, OfferedHandlers } from './offered-handlers';
import type { TripleServerInit } from '../server-options';
import { undecoratedMethods } from './wiring';

interface ServiceDraft extends MountedService {
  readonly aliases: string[];
  readonly handlers: Map<MethodSchema, Handler>;
  readonly routes: Map<MethodSchema, readonly RestRoute[]>;
  readonly labels: Map<MethodSchema, string>;
  /** The options of each controller, with the label of one of its handlers. */
  readonly providers: Map<ProviderOptions, string>;
  readonly prototypes: Set<object>;
}

/**
 * Groups the controllers' handlers into services. Throws one error that lists every mistake, each with its
 * class and method.
 */
export function mountHandlers(offered: OfferedHandlers): MountedService[] {
  // Load the schema first, so that a broken one is reported once and not for each handler.
  void offered.catalog;
  const services: ServiceDraft[] = [];
  const mistakes: string[] = [];
  for (const each of offered.all) {
    try {
      const schema = offered.schemaOf(each.declaration);
      if (schema) mount(draftFor(services, schema, each.declaration), each);
    } catch (error) {
      mistakes.push(`${each.declaration.label}: ${messageOf(error)}`);
    }
  }
  if (mistakes.length > 0) throw new Error(mistakes.join('\n'));
  for (const { schema, handlers, prototypes } of services)
    for (const warning of undecoratedMethods(schema, handlers, prototypes)) offered.logger.warn(warning);
  return services.map(({ labels, providers, prototypes, ...service }) => ({
    ...service,
    settings: new ServiceSettings(
      { parameters: callbackParameters(service.schema.methods) },
      offered.options,
      ...providers.keys(),
    ),
  }));
}

/** Applies the option `services`. */
export function selectServices(all: MountedService[], { services }: TripleServerInit): MountedService[] {
  if (!services) return all;
  const selected = services.flatMap((service) => {
    const wanted = typeof service === 'string' ? service : service.name;
    const found = all.filter(({ name }) => name === wanted);
    if (found.length > 0) return found;
    const known = [...new Set(all.map(({ name }) => name))].join(', ') || 'none';
    throw new Error(
      `The option services lists ${quote(wanted)}, which has no handlers. These have: ${known}`,
    );
  });
  return [...new Set(selected)];
}

function mount(service: ServiceDraft, { declaration, handler }: DeclaredHandler): void {
  const method = methodFor(service.schema, declaration);
  const existing = service.labels.get(method);
  if (existing)
    throw new Error(`Duplicate handler: ${existing} already handles ${serviceKey(service)}/${method.name}`);
  checkSameCredentials(service, declaration.provider);
  service.labels.set(method, declaration.label);
  service.handlers.set(method, handler);
  service.routes.set(method, declaration.routes());
  service.prototypes.add(declaration.prototype);
  service.aliases.push(...declaration.aliases);
  service.providers.set(declaration.provider, declaration.label);
}

/**
 * Throws if two controllers give one service a different `token` or `auth`. The last value would apply to the
 * methods of both, and could leave some unprotected.
 */
function checkSameCredentials(service: ServiceDraft, provider: ProviderOptions): void {
  for (const option of ['token', 'auth'] as const) {
    const statedBy = (options: ProviderOptions): unknown => options[option] ?? options.parameters?.[option];
    for (const [other, label] of service.providers) {
      const [ours, theirs] = [provider, other].map(statedBy);
      if (ours !== undefined && theirs !== undefined && !isDeepStrictEqual(ours, theirs))
        throw new Error(
          `${label} gives ${serviceKey(service)} another ${option}, and a service has only one`,
        );
    }
  }
}

function draftFor(
  services: ServiceDraft[],
  schema: ServiceSchema,
  { group, version }: HandlerDeclaration,
): ServiceDraft {
  let service = services.find(
    (other) => other.name === schema.name && isExactVariant(other, { group, version }),
  );
  if (service && service.schema !== schema)
    throw new Error(`${serviceKey(service)} is already served from another definition`);
  if (!service) {
    service = {
      name: schema.name,
      group,
      version,
      schema,
      aliases: [],
      handlers: new Map(),
      routes: new Map(),
      labels: new Map(),
      providers: new Map(),
      prototypes: new Set(),
    };
    services.push(service);
  }
  return service;
}

function methodFor(schema: ServiceSchema, declaration: HandlerDeclaration): MethodSchema {
  const method = findMethod(schema, declaration.method);
  if (!method) {
    const known = schema.methods.map(({ localName }) => localName).join(', ');
    throw new Error(`Unknown method ${quote(declaration.method)}. ${schema.name} has: ${known}`);
  }
  const isStream = method.requestStream || method.responseStream;
  if (isStream === declaration.isStream) return method;
  const advice = isStream
    ? 'a stream: use @TripleStream, not @TripleMethod'
    : 'unary: use @TripleMethod, not @TripleStream';
  throw new Error(`${schema.name}/${method.name} is ${advice}`);
}
