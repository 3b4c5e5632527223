import type { JavaMethod } from '../../schema/java/definition/java-schema';
import { requestFromJson } from '../../schema/java/wire/json-codec';
import { codecError, isRecord, mismatch } from '../../schema/value-error';
import { JSON_TYPE } from '../http/reply-form';
import { badParameter, type NamedParam, type RestBinding, type RestRoute } from './rest-binding';

/** Throws unless the route names each of the method's parameters. */
export function javaBinding(method: JavaMethod, route: RestRoute, variables: readonly string[]): RestBinding {
  const implied = [...variables, ...(route.body && method.arity > variables.length ? [route.body] : [])];
  const names = route.params ?? (implied.length === method.arity ? implied : (method.paramNames ?? []));
  const isSpread = route.body === '*' && !names.includes('*');
  const placeOf = (name: string): NamedParam['in'] => {
    if (name === route.body) return 'body';
    if (variables.includes(name)) return 'path';
    return isSpread ? 'auto' : 'query';
  };
  if (names.length !== method.arity || variables.some((variable) => !names.includes(variable))) {
    throw new Error(`${method.name} takes ${method.arity} arguments; name each in the route's params`);
  }
  return {
    params: names.map((name) => ({ in: placeOf(name), name })),
    reply: { contentType: JSON_TYPE, codec: method.codec('json').response },
    toRequest({ path, query, body, ignore }) {
      for (const name of query.keys()) {
        if (name === route.body) throw badParameter(name, 'belongs in the body');
        if (!names.includes(name) || variables.includes(name)) ignore(name);
      }
      if (isSpread && body != null && !isRecord(body))
        throw codecError(mismatch('an object', body), method.name);
      const args = names.map((name, index) => {
        const type = method.params[index];
        const texts = path.find(([variable]) => variable === name)?.slice(1) ?? query.get(name);
        if (name === route.body) return body ?? null;
        if (!texts)
          return route.body === '*' && isRecord(body) && Object.hasOwn(body, name) ? body[name] : null;
        if (type.kind === 'list') return texts;
        if (texts.length > 1) throw badParameter(name, `takes one value; got ${texts.length}`);
        return texts[0];
      });
      return requestFromJson(method, args);
    },
  };
}
