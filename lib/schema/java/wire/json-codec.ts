import { parseJson } from '../../../protocol/http/json';
import { TripleCode } from '../../../protocol/triple-code';
import { TripleError } from '../../../protocol/triple-error';
import type { MethodChoice, MethodCodec } from '../../service-schema';
import { codecError, kindOf, mismatch } from '../../value-error';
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
import type { JavaMethod } from '../definition/java-schema';

/** The plain JSON form of a Java method. Values pass through Hessian, so that both forms check and convert them alike. */
export function jsonCodec(method: JavaMethod): MethodCodec {
  const { context, returns, arity } = method;
  const checkResult = (value: unknown): unknown =>
    readResult(
      method,
      through(method, (writer) => writeResult(value, { returns, isGeneric: false }, writer)),
    );
  return {
    request: {
      encode: (request) =>
        stringify(arity === 1 ? [checkArguments(method, request)] : checkArguments(method, request)),
      decode: (bytes) => requestFromJson(method, parseJson(bytes, context.maxDepth)),
    },
    response: {
      encode: (value) => stringify(checkResult(value)),
      decode: (bytes) => checkResult(parseJson(bytes, context.maxDepth)),
    },
  };
}

/** JSON names no types, so an overload is the first whose parameters the arguments fit. */
export function chooseByJson(methods: readonly JavaMethod[], name: string, bytes: Buffer): MethodChoice {
  if (GENERIC_METHODS.includes(name) || name === ECHO_METHOD) {
    throw new TripleError(
      TripleCode.UNIMPLEMENTED,
      `${name} is not served as JSON; post to the method itself`,
    );
  }
  let firstError: unknown;
  for (const method of methods.filter((each) => each.name === name && !each.requestStream)) {
    try {
      method.codec('json').request.decode(bytes);
      return { method, codec: method.codec('json') };
    } catch (error) {
      firstError ??= error;
    }
  }
  throw firstError ?? chooseOverload([], name);
}

/** Takes the array of arguments, or a lone argument by itself. */
export function requestFromJson(method: JavaMethod, json: unknown): unknown {
  const { arity, params, name } = method;
  if (arity !== 1) return checkArguments(method, json ?? []);
  const isList = params[0].kind === 'list';
  const isWrapped =
    Array.isArray(json) && json.length === 1 && (!isList || json[0] === null || Array.isArray(json[0]));
  if (json === undefined) throw codecError(mismatch('one argument', json), name);
  return checkArguments(method, isWrapped ? json[0] : json);
}

function checkArguments(method: JavaMethod, request: unknown): unknown {
  return readArguments(
    method,
    through(method, (writer) => writeArguments(method, request, writer)),
  );
}

function through({ context }: JavaMethod, write: (writer: HessianWriter) => void): HessianReader {
  const writer = new HessianWriter(context);
  write(writer);
  return new HessianReader(writer.finish(), context);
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
