import type { IncomingHttpHeaders } from 'node:http';
import { TripleCode } from '../../../protocol/triple-code';
import { TripleError } from '../../../protocol/triple-error';
import type { JavaRouteDeclaration, JavaRouteParam } from '../../../schema/java/definition/declarations';
import type { JavaMethod } from '../../../schema/java/definition/java-schema';
import type { JavaType } from '../../../schema/java/definition/java-type';
import { requestFromJson } from '../../../schema/java/wire/json-codec';
import { codecError, inField, isRecord, mismatch } from '../../../schema/value-error';
import { quote } from '../../../support/quote';
import type { NamedParam, RequestParts, RestBinding } from '../rest-binding';
import { javaJsonReply, TEXT_TYPE, textReply } from './json-reply';
import { fieldNamed, fromJavaJson } from './json-request';
import { QueryValues, valueOfTexts } from './query-values';
import { type JavaBody, parseJavaBody } from './request-body';

/** The HTTP methods of a route that names none. Java answers OPTIONS without a call. */
export const USUAL_VERBS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'];

/** Binds a route as Dubbo Java does. Throws for one that does not fit its method. */
export function mappedBinding(
  method: JavaMethod,
  route: Partial<JavaRouteDeclaration>,
  variables: readonly string[] = [],
): RestBinding {
  const { arity, paramNames, context } = method;
  const given = route.params ?? method.params.map((): JavaRouteParam => ({ in: 'auto' }));
  if (given.length !== arity) throw new Error(`${method.name} takes ${arity} arguments; list each in params`);
  const params = given.map((each, index): NamedParam => {
    const name = each.name ?? paramNames?.[index] ?? `arg${index}`;
    return { ...each, name, in: each.in === 'auto' && variables.includes(name) ? 'path' : each.in };
  });
  const stray = params.find((each) => each.in === 'path' && !variables.includes(each.name));
  if (stray) throw new Error(`The path has no variable ${quote(stray.name)}`);
  const patterns = params.map(({ pattern }) => pattern && new RegExp(`^(?:${pattern})$`));
  const json = javaJsonReply(method);
  const text = method.returns.kind === 'string' && !method.responseStream ? textReply(method) : undefined;
  const reply = (route.produces === TEXT_TYPE && text) || json;
  return {
    params,
    isJavaForm: true,
    consumes: route.consumes,
    reply,
    replyTo: (headers) => (text && !route.produces && prefersText(headers) ? text : reply),
    parseBody: (bytes, contentType) => parseJavaBody(bytes, contentType, context.maxDepth, route.consumes),
    toRequest(parts) {
      const values = readValues(method, params, parts);
      const args = params.map((param, index) => {
        const [type, pattern] = [method.params[index], patterns[index]];
        const isAbsent = values[index] == null || (values[index] === '' && param.default !== undefined);
        const value = isAbsent ? defaultOf(param, type) : values[index];
        if (pattern && !pattern.test(String(value)))
          throw new TripleError(TripleCode.NOT_FOUND, `${quote(String(value))} does not match ${pattern}`);
        try {
          return fromJavaJson(value, type, context);
        } catch (error) {
          throw codecError(inField(error, param.name), method.name);
        }
      });
      return requestFromJson(method, args);
    },
  };
}

/** Returns each argument as it was sent, or undefined where it was not. */
function readValues(method: JavaMethod, params: readonly NamedParam[], parts: RequestParts): unknown[] {
  const { value: body, json, form = new Map<string, string[]>() } = parts.body as JavaBody;
  const merged = new Map(parts.query);
  for (const [name, texts] of form) merged.set(name, [...(merged.get(name) ?? []), ...texts]);
  const [query, fields] = [merged, form].map((each) => new QueryValues(each, method.context.maxDepth));
  const members = params.some((each) => each.in === 'body') ? [] : spread(method, params, body, parts);
  const values = params.map(({ in: place, name }, index) => {
    const type = method.params[index];
    if (place === 'auto') return members[index] !== undefined ? members[index] : query.read(name, type);
    if (place === 'query') return query.read(name, type);
    if (place === 'form') return fields.read(name, type);
    // As in Java, a `String` takes a JSON object or array as its text.
    if (place === 'body' && type.kind === 'string' && (isRecord(body) || Array.isArray(body)))
      return String(json);
    if (place === 'body') return body ?? (form.size > 0 ? fields.read(name, type) : undefined);
    const text = textOf(place, name, parts);
    return text === undefined ? undefined : valueOfTexts([text], type);
  });
  const unread = new Set(fields.unused);
  for (const name of query.unused) {
    if (!form.has(name)) parts.ignore(name);
    else if (unread.has(name)) parts.ignore(name, 'form field');
  }
  return values;
}

/**
 * Splits a body into arguments. The body may be an array of them, an object of them by name, or the only argument
 * itself.
 */
function spread(
  { name, params: types }: JavaMethod,
  params: readonly NamedParam[],
  body: unknown,
  { ignore }: RequestParts,
): unknown[] {
  if (body == null) return [];
  const isOpen = params.some((each) => each.in === 'auto');
  if (isOpen && params.length === 1 && isLoneArgument(body, params[0].name, types[0])) return [body];
  if (isRecord(body)) {
    for (const key of Object.keys(body))
      if (!params.some((each) => each.in === 'auto' && each.name === key)) ignore(key, "body's member");
    return params.map((each) =>
      Object.hasOwn(body, each.name) ? (body[each.name] ?? undefined) : undefined,
    );
  }
  const count = isOpen ? params.length : 0;
  if (Array.isArray(body) && body.length === count) return body;
  throw codecError(mismatch(`an array of ${count} arguments, or an object of them by name`, body), name);
}

function isLoneArgument(body: unknown, name: string, declared: JavaType): boolean {
  const type = declared.kind === 'optional' ? declared.item : declared;
  if (Array.isArray(body)) return body.length !== 1 || fitsWhole(body, type);
  if (!isRecord(body) || '$class' in body) return true;
  if (type.kind !== 'object') return type.kind === 'map' || type.kind === 'any';
  const isByName = Object.keys(body).length === 1 && isRecord(body[name]) && !fieldNamed(type, name);
  return !isByName;
}

/**
 * Returns whether an array is the argument itself, and not a list of arguments. It is if it nests no deeper than the
 * type.
 */
function fitsWhole(array: unknown[], type: JavaType): boolean {
  const [first] = array;
  if (type.kind === 'bytes') return array.length === 0 || typeof first === 'number';
  if (type.kind !== 'list' || (first === null && array.length === 1)) return false;
  return !Array.isArray(first) || fitsWhole(first, type.item);
}

function textOf(place: string, name: string, { path, headers }: RequestParts): string | undefined {
  if (place === 'path') return path.find(([variable]) => variable === name)?.[1];
  const header = place === 'header' ? name.toLowerCase() : 'cookie';
  const text = Object.hasOwn(headers, header) ? String(headers[header]) : undefined;
  if (place === 'header') return text;
  const cookie = text?.split(/;\s*/).find((each) => each.startsWith(`${name}=`));
  return cookie?.slice(name.length + 1).replace(/^"(.*)"$/, '$1');
}

function defaultOf(param: NamedParam, type: JavaType): unknown {
  if (param.default !== undefined) return valueOfTexts([param.default], type);
  if (!param.required) return null;
  const place = param.in === 'auto' ? 'request' : param.in;
  throw new TripleError(
    TripleCode.INVALID_ARGUMENT,
    `The argument ${quote(param.name)} is missing from the ${place}`,
  );
}

/** Java answers in the type that is asked for first, or else in the request's own. */
function prefersText({ accept = '*/*', 'content-type': sent = '' }: IncomingHttpHeaders): boolean {
  return /^\s*text\/(plain|html)/i.test(accept.trim() === '*/*' ? sent : accept);
}
