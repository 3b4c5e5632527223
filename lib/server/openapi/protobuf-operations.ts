import { Enum, type Field, Type } from 'protobufjs';
import { keyIn } from '../../schema/protobuf/field-keys';
import {
  isLongType,
  isTextual,
  isUnsignedType,
  isWrapper,
  jsonNameOf,
  wellKnownName,
} from '../../schema/protobuf/fields';
import type { ProtobufMethod } from '../../schema/protobuf/protobuf-schemas';
import { JSON_TYPE } from '../http/reply-form';
import { type FieldPath, isHttpBody, requireFields, selectFields, startsWith } from '../rest/field-path';
import type { RouteOptions } from '../rest/rest-binding';
import { type Components, objectOf, type Schema } from './components';
import {
  type Content,
  EVENTS_TYPE,
  LISTED_QUERY_DEPTH,
  MAP_STYLE,
  type Operation,
  type Parameter,
} from './operation';

const SCALARS: Partial<Record<string, Schema>> = {
  bool: { type: 'boolean' },
  string: { type: 'string' },
  bytes: { type: 'string', format: 'byte' },
  float: { type: 'number', format: 'float' },
  double: { type: 'number', format: 'double' },
};
/** https://protobuf.dev/programming-guides/json/ */
const WELL_KNOWN: Partial<Record<string, Schema>> = {
  Timestamp: { type: 'string', format: 'date-time' },
  Duration: { type: 'string', example: '1.5s' },
  FieldMask: { type: 'string' },
  Any: { ...objectOf([['@type', { type: 'string' }]]), additionalProperties: true },
  Struct: { type: 'object', additionalProperties: true },
  ListValue: { type: 'array', items: {} },
  Value: {},
  NullValue: {},
};
const RAW_BODY: Content = { '*/*': { type: 'string', format: 'binary' } };

/** Describes a protobuf method at a route, or in the plain form if there is none. */
export function protobufOperation(
  { requestType, responseType, responseStream }: ProtobufMethod,
  route: (RouteOptions & { readonly variables: readonly string[] }) | undefined,
  components: Components,
): Operation {
  const contentOf = (root: Type, fields: FieldPath, mediaType: string): Content => {
    if (route && isHttpBody(root, fields)) return RAW_BODY;
    const last = fields.at(-1);
    return { [mediaType]: last ? fieldSchema(last, components) : typeSchema(root, components) };
  };
  const { body, responseBody, variables = [] } = route ?? { body: '*' };
  const bodyFields = body ? selectFields(requestType, body) : undefined;
  const pathFields = variables.map((variable) => requireFields(requestType, variable));
  const taken = [...pathFields, ...(bodyFields ? [bodyFields] : [])];
  return {
    parameters: [
      ...variables.map((name, index): Parameter => ({
        name,
        in: 'path',
        schema: fieldSchema(pathFields[index].at(-1)!, components),
      })),
      ...queryFields(requestType, [], taken).map((fields): Parameter => ({
        name: fields.map((field) => keyIn('json', field)).join('.'),
        in: 'query',
        schema: fieldSchema(fields.at(-1)!, components),
        ...(fields.at(-1)!.map && MAP_STYLE),
      })),
    ],
    body: bodyFields ? contentOf(requestType, bodyFields, JSON_TYPE) : {},
    reply: contentOf(
      responseType,
      selectFields(responseType, responseBody || '*'),
      responseStream ? EVENTS_TYPE : JSON_TYPE,
    ),
  };
}

/** Lists the fields that a query parameter can set: those with a text form that neither the path nor the body sets. */
function queryFields(owner: Type, outer: FieldPath, taken: readonly FieldPath[]): FieldPath[] {
  return owner.fieldsArray.flatMap((field) => {
    const [fields, type] = [[...outer, field], field.resolvedType];
    if (field.declaringField || taken.some((start) => startsWith(fields, start))) return [];
    if (!(type instanceof Type) || isWrapper(type) || isTextual(type)) return [fields];
    const isEntered = fields.some(({ parent }) => parent === type);
    const isListed = !field.repeated && !field.map && !wellKnownName(type) && !isEntered;
    return isListed && fields.length < LISTED_QUERY_DEPTH ? queryFields(type, fields, taken) : [];
  });
}

function fieldSchema({ type, resolvedType, repeated, map }: Field, components: Components): Schema {
  const value = resolvedType ? typeSchema(resolvedType, components) : scalarSchema(type);
  if (map) return { type: 'object', additionalProperties: value };
  return repeated ? { type: 'array', items: value } : value;
}

function scalarSchema(type: string): Schema {
  const format = `${isUnsignedType(type) ? 'u' : ''}int${isLongType(type) ? 64 : 32}`;
  return SCALARS[type] ?? { type: isLongType(type) ? 'string' : 'integer', format };
}

function typeSchema(type: Type | Enum, components: Components): Schema {
  if (type instanceof Type && isWrapper(type))
    return { ...scalarSchema(type.fieldsArray[0].type), nullable: true };
  return (
    WELL_KNOWN[wellKnownName(type) ?? ''] ??
    components.refer(type, type.fullName.slice(1), () =>
      type instanceof Enum
        ? { type: 'string', enum: Object.keys(type.values).map((name) => jsonNameOf(type, name)) }
        : objectOf(type.fieldsArray.map((field) => [keyIn('json', field), fieldSchema(field, components)])),
    )
  );
}
