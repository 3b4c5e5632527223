import { isJavaMethod } from '../../schema/is-java-method';
import type { JavaType } from '../../schema/java/definition/java-type';
import type { MethodSchema } from '../../schema/service-schema';

const QUOTED = /^(["'])(.*)\1$/s;
const JSON_START = /^([[{]|(true|false|-?\d+(\.\d+)?([eE][+-]?\d+)?)$)/;

/** Converts the text after `return` to a reply of the method's type. Throws if it does not fit. */
export function mockValue(text: string, method: MethodSchema): unknown {
  const type = isJavaMethod(method) ? method.returns : undefined;
  if (type?.kind === 'void') return undefined;
  const isNull = text === '' || text === 'null';
  // Java's proxies give the zero of a primitive for null.
  if (isNull && !type?.isPrimitive) return null;
  const json =
    isNull || text === 'empty' ? JSON.stringify(type ? emptyOf(type, []) : {}) : jsonOf(text, type);
  return method.codec('json').response.decode(Buffer.from(json));
}

function jsonOf(text: string, type: JavaType | undefined): string {
  const quoted = QUOTED.exec(text)?.[2];
  const isJson = quoted === undefined && type?.kind !== 'string' && JSON_START.test(text);
  return isJson ? text : JSON.stringify(quoted ?? text);
}

/** As Dubbo's `ReflectUtils.getEmptyObject`. A class that holds itself has null in that place. */
function emptyOf(type: JavaType, within: readonly JavaType[]): unknown {
  switch (type.kind) {
    case 'boolean':
      return false;
    case 'char':
      return '\0';
    case 'byte':
    case 'short':
    case 'int':
    case 'long':
    case 'float':
    case 'double':
      return 0;
    case 'string':
    case 'bytes':
      return '';
    case 'list':
      return [];
    case 'map':
      return {};
    case 'object': {
      if (within.includes(type)) return null;
      const fields = [...(type.fields() ?? [])];
      return Object.fromEntries(fields.map(([name, field]) => [name, emptyOf(field, [...within, type])]));
    }
    default:
      return null;
  }
}
