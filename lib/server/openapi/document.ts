import type { JavaMethod } from '../../schema/java/definition/java-schema';
import { ProtobufMethod } from '../../schema/protobuf/protobuf-schemas';
import type { MethodSchema } from '../../schema/service-schema';
import { groupBy } from '../../support/group-by';
import { JSON_TYPE } from '../http/reply-form';
import type { RestBinding, RestRoute } from '../rest/rest-binding';
import type { MountedService } from '../method-router';
import { anyOf, Components, objectOf, type Schema, unusedName } from './components';
import { javaOperation } from './java-operations';
import type { Content, Operation, Parameter } from './operation';
import { type OpenApiPath, toOpenApiPath } from './open-api-path';
import { protobufOperation } from './protobuf-operations';

/** One way to call a method over HTTP. The plain form has no `binding`. */
export interface Endpoint extends RestRoute {
  readonly service: MountedService;
  readonly method: MethodSchema;
  readonly binding?: RestBinding;
  readonly variables?: readonly string[];
}

type Described = Omit<Endpoint, 'body'> & Operation & { readonly openApiPath: OpenApiPath };

const VERBS = ['GET', 'PUT', 'POST', 'DELETE', 'OPTIONS', 'HEAD', 'PATCH', 'TRACE'];
const ERROR = objectOf([
  ['status', { anyOf: [{ type: 'integer' }, { type: 'string' }] }],
  ['code', { type: 'string', example: 'not_found' }],
  ['message', { type: 'string' }],
  [
    'details',
    {
      type: 'array',
      items: objectOf([
        ['type', { type: 'string' }],
        ['value', { type: 'string' }],
      ]),
    },
  ],
]);

/** An OpenAPI 3.0 document. Overloads and variants that share a route are one operation. */
export function openApiDocument(title: string, endpoints: readonly Endpoint[]): object {
  const components = new Components();
  const error = contentOf([{ [JSON_TYPE]: components.refer(ERROR, 'TripleError', () => ERROR) }]);
  const described = endpoints.map((endpoint): Described => {
    const operation = operationOf(endpoint, components);
    return { ...endpoint, ...operation, openApiPath: toOpenApiPath(endpoint.path, operation.parameters) };
  });
  const ids = new Set<string>();
  const paths: Record<string, Record<string, object>> = {};
  for (const [shape, alike] of groupBy(described, ({ openApiPath }) => openApiPath.shape)) {
    // Paths of one shape must share their parameters' names.
    const names = alike[0].openApiPath.parameters.map(({ name }) => name);
    const path = shape.split('{}').reduce((text, part, index) => `${text}{${names[index - 1]}}${part}`);
    paths[path] = {};
    for (const [verb, shared] of groupBy(alike, ({ verb }) => verb)) {
      const [{ service, method, openApiPath }] = shared;
      const operationId = unusedName(`${service.name.replace(/.*\./, '')}_${method.name}`, (id) =>
        ids.has(id),
      );
      ids.add(operationId);
      const body = contentOf(shared.map((each) => each.body));
      // OpenAPI does not allow custom HTTP methods, so they are written as `x-` extensions.
      paths[path][`${VERBS.includes(verb) ? '' : 'x-'}${verb.toLowerCase()}`] = {
        operationId,
        tags: [service.name],
        parameters: [
          ...openApiPath.parameters.map((each, index) => ({ ...each, name: names[index] })),
          ...sharedParameters(shared),
        ],
        ...(Object.keys(body).length > 0 && { requestBody: { content: body } }),
        responses: {
          200: {
            description: method.responseStream ? 'The replies, one after another' : 'The reply',
            content: contentOf(shared.map((each) => each.reply)),
          },
          default: { description: 'An error', content: error },
        },
      };
    }
  }
  return {
    openapi: '3.0.3',
    info: { title, version: '1' },
    paths,
    components: { schemas: components.schemas },
  };
}

function operationOf(endpoint: Endpoint, components: Components): Operation {
  const { method, verb, binding, variables = [] } = endpoint;
  return method instanceof ProtobufMethod
    ? protobufOperation(method, binding && { ...endpoint, variables }, components)
    : javaOperation(method as JavaMethod, verb, binding, components);
}

function contentOf(contents: readonly Content[]): Record<string, { schema: Schema }> {
  const byType = groupBy(contents.flatMap(Object.entries), ([mediaType]) => mediaType);
  return Object.fromEntries(
    [...byType].map(([type, entries]) => [type, { schema: anyOf(entries.map(([, schema]) => schema)) }]),
  );
}

/** Merges the parameters that are not in the path. A parameter is required only if every operation requires it. */
function sharedParameters(operations: readonly Described[]): Parameter[] {
  const all = operations.flatMap(({ parameters }) => parameters.filter((each) => each.in !== 'path'));
  const own = [...groupBy(all, (each) => `${each.in} ${each.name}`).values()].map((alike) => ({
    ...alike[0],
    schema: anyOf(alike.map(({ schema }) => schema)),
    required: alike.filter(({ required }) => required).length >= operations.length || undefined,
  }));
  const variants = (['group', 'version'] as const).flatMap((key): Parameter[] => {
    const values = [...new Set(operations.flatMap(({ service }) => service[key] || []))];
    return values.length > 0
      ? [{ name: `tri-service-${key}`, in: 'header', schema: { type: 'string', enum: values } }]
      : [];
  });
  return [...own, ...variants];
}
