import { quote } from '../../support/quote';
import { isSameVariant, serviceKey } from '../../protocol/service-key';
import { messageOf } from '../../protocol/triple-error';
import { findMethod } from '../../schema/method-names';
import type { SchemaCatalog } from '../../schema/schema-catalog';
import type { MethodSchema, ServiceSchema } from '../../schema/service-schema';
import type { RestRoute } from '../../server/rest/rest-binding';
import { type Handler, type MountedService } from '../../server/router';
import type { HandlerDeclaration } from './decorators';

export interface DeclaredHandler {
  readonly declaration: HandlerDeclaration;
  readonly handler: Handler;
}

interface ServiceDraft extends MountedService {
  readonly aliases: string[];
  readonly handlers: Map<MethodSchema, Handler>;
  readonly routes: Map<MethodSchema, readonly RestRoute[]>;
  readonly labels: Map<MethodSchema, string>;
}

/** Groups the controllers' handlers into services. Throws for every mistake at once, each with its class and method. */
export function mountHandlers(
  handlers: readonly DeclaredHandler[],
  catalog: SchemaCatalog,
): MountedService[] {
  const services: ServiceDraft[] = [];
  const mistakes: string[] = [];
  for (const { declaration, handler } of handlers) {
    try {
      const service = draftFor(services, catalog.find(declaration.service), declaration);
      const method = methodFor(service.schema, declaration);
      const rival = service.labels.get(method);
      if (rival)
        throw new Error(`Duplicate handler: ${rival} already handles ${serviceKey(service)}/${method.name}`);
      service.labels.set(method, declaration.label);
      service.handlers.set(method, handler);
      service.routes.set(method, declaration.routes());
      service.aliases.push(...declaration.aliases);
    } catch (error) {
      mistakes.push(`${declaration.label}: ${messageOf(error)}`);
    }
  }
  if (mistakes.length > 0) throw new Error(mistakes.join('\n'));
  return services;
}

function draftFor(
  services: ServiceDraft[],
  schema: ServiceSchema,
  { group, version }: HandlerDeclaration,
): ServiceDraft {
  let service = services.find(
    (other) => other.name === schema.name && isSameVariant(other, { group, version }),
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
