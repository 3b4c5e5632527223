import { parseJson } from '../../../protocol/http/json';
import { TripleCode } from '../../../protocol/triple-code';
import { TripleError } from '../../../protocol/triple-error';
import type { MethodChoice, MethodCodec } from '../../service-schema';
import { codecError, kindOf, mismatch } from '../../value-error';
import type { JavaSignature } from '../definition/java-signature';
import { ANY } from '../definition/java-type';
import { HessianReader } from '../hessian/hessian-reader';
import { HessianWriter } from '../hessian/hessian-writer';
import {
  chooseOverload,
  ECHO_METHOD,
  GENERIC_METHODS,
  readArguments,
  readResult,
  writeArguments,
  writeResult,
} from './java-call';
import { JsonValues } from './json-values';
import type { ValueContext } from '../values/value-stream';

/**
 * Returns the JSON codec of a Java method. Each value is written to Hessian and read back, so that JSON calls
 * get the same checks and conversions as binary calls.
 */
export function jsonCodec(method: JavaSignature): MethodCodec {
  const { context, returns, arity } = method;
  const values = new JsonValues(context.types);
  // Outgoing values must be plain JSON, so ignore the `maps` and `tagValues` options for them.
  const plain: ValueContext =
    context.maps === 'map' || context.tagValues ? { ...context, maps: 'object', tagValues: false } : context;
  const checkResult = (value: unknown, form: ValueContext): unknown =>
    readResult(
      method,
      through(method, form, (writer) => writeResult(value, { returns, isGeneric: false }, writer)),
    );
  return {
    request: {
      encode(request) {
        const checked = checkArguments(method, request, plain);
        return stringify(arity === 1 ? [checked] : checked);
      },
      decode: (bytes) => requestFromJson(method, parseJson(bytes, context.maxDepth), values),
    },
    response: {
      encode: (value) => stringify(checkResult(value, plain)),
      decode: (bytes) => checkResult(values.read(parseJson(bytes, context.maxDepth), returns), context),
    },
  };
}

/**
 * Picks the first overload whose parameters fit the arguments, because JSON carries no type names. If none
 * fits, it tries again and converts strings such as "42" to the parameter types.
 */
export function chooseByJson(methods: readonly JavaSignature[], name: string, bytes: Buffer): MethodChoice {
  if (GENERIC_METHODS.includes(name) || name === ECHO_METHOD) {
    throw new TripleError(
      TripleCode.UNIMPLEMENTED,
      `${name} is not served as JSON; post to the method itself`,
    );
  }
  let firstError: unknown;
  for (const readsText of [false, true]) {
    for (const method of methods.filter((each) => each.name === name && !each.requestStream)) {
      const { types, maxDepth } = method.context;
      try {
        requestFromJson(method, parseJson(bytes, maxDepth), new JsonValues(types, readsText));
        return { method, codec: method.codec('json') };
      } catch (error) {
        if (readsText) firstError ??= error;
      }
    }
  }
  throw firstError ?? chooseOverload([], name);
}

/**
 * Converts the result of `parseJson` to a request. It accepts an array of arguments, or a single argument
 * without the array.
 */
export function requestFromJson(
  method: JavaSignature,
  json: unknown,
  values = new JsonValues(method.context.types),
): unknown {
  const { arity, params, name, context } = method;
  if (arity !== 1) {
    const args = Array.isArray(json)
      ? json.map((arg, index) => values.read(arg, params[index] ?? ANY))
      : json;
    return checkArguments(method, args ?? [], context);
  }
  const isList = params[0].kind === 'list';
  const isWrapped =
    Array.isArray(json) && json.length === 1 && (!isList || json[0] === null || Array.isArray(json[0]));
  if (json === undefined) throw codecError(mismatch('one argument', json), name);
  return checkArguments(method, values.read(isWrapped ? json[0] : json, params[0]), context);
}

function checkArguments(method: JavaSignature, request: unknown, form: ValueContext): unknown {
  return readArguments(
    method,
    through(method, form, (writer) => writeArguments(method, request, writer)),
  );
}

function through(
  { context }: JavaSignature,
  form: ValueContext,
  write: (writer: HessianWriter) => void,
): HessianReader {
  const writer = new HessianWriter(context);
  write(writer);
  return new HessianReader(writer.finish(), { ...form, keepsAbsent: true });
}

export function stringify(value: unknown): Buffer {
  function plain(this: Record<string, unknown>, key: string, converted: unknown): unknown {
    const original = this[key];
    if (Buffer.isBuffer(original)) return original.toString('base64');
    if (typeof original === 'bigint' || (typeof original === 'number' && !Number.isFinite(original)))
      return String(original);
    return kindOf(original) === 'Map' ? [...(original as Map<unknown, unknown>)] : converted;
  }
  try {
    return Buffer.from(JSON.stringify(value ?? null, plain));
  } catch (error) {
    throw codecError(error, 'JSON');
  }
}
