import { Enum, type Field, type Type } from 'protobufjs';
import { keyIn, spellingsOf } from '../../schema/protobuf/field-keys';
import { wellKnownName } from '../../schema/protobuf/fields';
import type { ProtobufMethod } from '../../schema/protobuf/protobuf-schemas';
import { codecError, isRecord, mismatch, setOwn } from '../../schema/value-error';
import {
  crossesCollection,
  type FieldPath,
  fieldOf,
  isHttpBody,
  requireFields,
  selectFields,
  startsWith,
} from './field-path';
import { protobufReply } from './protobuf-reply';
import { badParameter, type RestBinding, type RestRoute } from './rest-binding';

type Json = Record<string, unknown>;

const MAX_QUERY_DEPTH = 100;

/** Throws if the route names a field that the method's messages lack. */
export function protobufBinding(
  method: ProtobufMethod,
  route: RestRoute,
  variables: readonly string[],
): RestBinding {
  const { requestType } = method;
  const bodyFields = route.body ? selectFields(requestType, route.body) : undefined;
  const pathFields = variables.map((variable) => requireFields(requestType, variable));
  return {
    hasRawBody: bodyFields && isHttpBody(requestType, bodyFields),
    reply: protobufReply(method, route.responseBody),
    toRequest({ path, query, body, ignore }) {
      const json = route.body === '*' && body !== undefined ? body : {};
      if (!isRecord(json)) throw codecError(mismatch('an object', json), requestType.name);
      const parameters = new Map<string, Parameter>();
      for (const [name, texts] of query) {
        const target = targetOf(requestType, name);
        if (!target || pathFields.some((fields) => startsWith(target.fields, fields))) ignore(name);
        else if (bodyFields && startsWith(target.fields, bodyFields))
          throw badParameter(name, 'belongs in the body');
        else addParameter(parameters, { ...target, name, texts });
      }
      for (const parameter of parameters.values()) assignParameter(json, parameter);
      if (bodyFields?.length) assign(json, bodyFields, () => body);
      // The path is applied last, so that the body cannot override it.
      pathFields.forEach((fields, index) =>
        assign(json, fields, () => fromText([path[index][1]], fields.at(-1)!)),
      );
      return method.codecs.fromJson(requestType, json);
    },
  };
}

interface Target {
  readonly fields: FieldPath;
  /** Set for a map's entry. */
  readonly key?: string;
}

interface Parameter extends Target {
  readonly name: string;
  readonly texts: readonly string[];
}

/** A map's entry is written `labels[key]` or `labels.key`, and a repeated field may end in `[]`. */
function targetOf(root: Type, name: string): Target | undefined {
  const bracket = name.endsWith(']') ? name.indexOf('[') : -1;
  const parts = (bracket < 0 ? name : name.slice(0, bracket)).split('.');
  let key = bracket < 0 ? undefined : name.slice(bracket + 1, -1);
  let fields: FieldPath = [];
  for (const [index, part] of parts.entries()) {
    const last = fields.at(-1);
    if (last?.map && key === undefined) {
      key = parts.slice(index).join('.');
      break;
    }
    const next = fieldOf(last ? last.resolvedType : root, part);
    if (!next) return undefined;
    fields = [...fields, next];
    if (fields.length > MAX_QUERY_DEPTH) throw badParameter(name, `is nested deeper than ${MAX_QUERY_DEPTH}`);
  }
  const { map, repeated } = fields.at(-1)!;
  if (crossesCollection(fields))
    throw badParameter(name, 'leads through a repeated field, which only a body can fill');
  if (map && key === undefined) throw badParameter(name, `is a map; write ${name}[key]`);
  if (map || key === undefined || (repeated && key === '')) return { fields, key: map ? key : undefined };
  throw badParameter(name, 'has a key, but its field is not a map');
}

/** Adds a parameter. The values of two spellings of one field, such as `page_size` and `pageSize`, are joined. */
function addParameter(parameters: Map<string, Parameter>, parameter: Parameter): void {
  const id = `${parameter.fields.map((field) => field.id).join('.')}[${parameter.key ?? ''}`;
  parameters.set(id, { ...parameter, texts: [...(parameters.get(id)?.texts ?? []), ...parameter.texts] });
}

function assignParameter(json: Json, { name, fields, key, texts }: Parameter): void {
  const field = fields.at(-1)!;
  if (texts.length > 1 && !field.repeated) throw badParameter(name, `takes one value; got ${texts.length}`);
  assign(json, fields, (entries = {}) => {
    if (key === undefined) return fromText(texts, field);
    setOwn(entries, key, fromText(texts, field));
    return entries;
  });
}

/** Sets a field under whichever spelling it was given. `value` gets the object that the field holds so far. */
function assign(target: Json, [field, ...rest]: FieldPath, value: (held?: Json) => unknown): void {
  const given = spellingsOf(field).filter((key) => Object.hasOwn(target, key));
  const values = given.map((key) => target[key]).filter((each) => each != null);
  const held = values.find(isRecord);
  if (rest.length > 0 && !held && values.length > 0)
    throw codecError(mismatch(`an object, as the URL sets its ${rest[0].name}`, values[0]), field.name);
  for (const key of given) delete target[key];
  const inner = held ?? {};
  if (rest.length > 0) assign(inner, rest, value);
  setOwn(target, keyIn('json', field), rest.length > 0 ? inner : value(held));
}

function fromText(texts: readonly string[], { type, resolvedType, repeated }: Field): unknown {
  const values = texts.map((text) => {
    const isBoolean =
      (type === 'bool' || wellKnownName(resolvedType) === 'BoolValue') && /^(true|false)$/i.test(text);
    if (isBoolean) return text.toLowerCase() === 'true';
    return resolvedType instanceof Enum && /^-?\d+$/.test(text) ? Number(text) : text;
  });
  return repeated ? values : values[0];
}
