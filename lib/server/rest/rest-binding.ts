import { Enum, type Field, Type } from 'protobufjs';
import { quote } from '../../support/quote';
import type { JavaMethod } from '../../schema/java/definition/java-schema';
import { keyFromText } from '../../schema/java/values/java-scalars';
import { requestFromJson } from '../../schema/java/wire/json-codec';
import { keyOf, spellingsOf, wellKnownName } from '../../schema/protobuf/fields';
import { ProtobufMethod } from '../../schema/protobuf/protobuf-schemas';
import type { MessageCodec, MethodSchema } from '../../schema/service-schema';
import { codecError, isRecord, mismatch, setOwn } from '../../schema/value-error';

export interface RouteOptions {
  /** The field or Java parameter that the body fills; `*` is the whole request. Default: `*` for POST, PUT and PATCH. */
  body?: string;
  /** The field of the reply to send in place of the whole. */
  responseBody?: string;
  /** Names for a Java method's parameters, in order. Default: the path's variables, then `*` for the body. */
  params?: readonly string[];
}

export interface RestRoute extends RouteOptions {
  readonly verb: string;
  readonly path: string;
}

export interface RequestParts {
  readonly path: readonly [string, string][];
  readonly query: URLSearchParams;
  readonly body: unknown;
}

export interface RestBinding {
  toRequest(parts: RequestParts): unknown;
  readonly reply: MessageCodec;
}

/** Throws if the route names something that the method lacks. */
export function restBinding(
  method: MethodSchema,
  route: RestRoute,
  variables: readonly string[],
): RestBinding {
  if (method.requestStream) throw new Error('A streamed request cannot have a REST route');
  return method instanceof ProtobufMethod
    ? protobufBinding(method, route, variables)
    : javaBinding(method as JavaMethod, route, variables);
}

function protobufBinding(
  method: ProtobufMethod,
  route: RestRoute,
  variables: readonly string[],
): RestBinding {
  const { requestType, responseType } = method;
  const bodyFields = route.body && route.body !== '*' ? requireFields(requestType, route.body) : undefined;
  for (const variable of variables) requireFields(requestType, variable);
  const whole = method.codec('json').response;
  const [replyField] = route.responseBody ? requireFields(responseType, route.responseBody) : [];
  const pickField = (value: unknown): Buffer => {
    const picked = JSON.parse(String(whole.encode(value)))[replyField.jsonName!];
    return Buffer.from(JSON.stringify(picked ?? (replyField.repeated ? [] : null)));
  };
  return {
    reply: replyField ? { ...whole, encode: pickField } : whole,
    toRequest({ path, query, body }) {
      const json = route.body === '*' ? (body ?? {}) : {};
      if (!isRecord(json)) throw codecError(mismatch('an object', json), requestType.name);
      for (const name of route.body === '*' ? [] : new Set(query.keys())) {
        const fields = findFields(requestType, name);
        if (fields) assign(json, fields, fromText(query.getAll(name), fields.at(-1)!));
      }
      if (bodyFields) assign(json, bodyFields, body);
      // Last, so that neither the body nor the query can say otherwise than the path.
      for (const [name, text] of path) {
        const fields = findFields(requestType, name)!;
        assign(json, fields, fromText([text], fields.at(-1)!));
      }
      return method.codecs.fromJson(requestType, json);
    },
  };
}

function findFields(root: Type, dottedName: string): Field[] | undefined {
  const fields: Field[] = [];
  for (const name of dottedName.split('.')) {
    const owner = fields.length === 0 ? root : fields.at(-1)!.resolvedType;
    const field = owner instanceof Type && owner.fieldsArray.find((each) => spellingsOf(each).includes(name));
    if (!field) return undefined;
    fields.push(field);
  }
  return fields;
}

function requireFields(type: Type, dottedName: string): Field[] {
  const fields = findFields(type, dottedName);
  if (!fields) throw new Error(`${type.name} has no field ${quote(dottedName)}`);
  return fields;
}

function assign(target: Record<string, unknown>, [field, ...rest]: readonly Field[], value: unknown): void {
  const given = spellingsOf(field).filter((key) => Object.hasOwn(target, key));
  const inner = given.map((key) => target[key]).find(isRecord) ?? {};
  for (const key of given) delete target[key];
  if (rest.length > 0) assign(inner, rest, value);
  setOwn(target, keyOf(field), rest.length > 0 ? inner : value);
}

function fromText(texts: readonly string[], { type, resolvedType, repeated }: Field): unknown {
  const values = texts.map((text) => {
    const isBoolean =
      (type === 'bool' || wellKnownName(resolvedType) === 'BoolValue') && /^(true|false)$/i.test(text);
    if (isBoolean) return text.toLowerCase() === 'true';
    return resolvedType instanceof Enum && /^-?\d+$/.test(text) ? Number(text) : text;
  });
  return repeated || values.length > 1 ? values : values[0];
}

function javaBinding(method: JavaMethod, route: RestRoute, variables: readonly string[]): RestBinding {
  const names = route.params ?? [
    ...variables,
    ...(route.body && method.arity > variables.length ? [route.body] : []),
  ];
  if (names.length !== method.arity || variables.some((variable) => !names.includes(variable))) {
    throw new Error(`${method.name} takes ${method.arity} arguments; name each in the route's params`);
  }
  return {
    reply: method.codec('json').response,
    toRequest({ path, query, body }) {
      const args = names.map((name, index) => {
        const type = method.params[index];
        const texts = path.find(([variable]) => variable === name)?.slice(1) ?? query.getAll(name);
        if (name === route.body) return body ?? null;
        if (texts.length === 0)
          return route.body === '*' && isRecord(body) && Object.hasOwn(body, name) ? body[name] : null;
        return type.kind === 'list'
          ? texts.map((text) => keyFromText(text, type.item))
          : keyFromText(texts[0], type);
      });
      return requestFromJson(method, args);
    },
  };
}
