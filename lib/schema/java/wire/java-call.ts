import { quote } from '../../../support/quote';
import { TripleCode } from '../../../protocol/triple-code';
import { TripleError } from '../../../protocol/triple-error';
import { flipFirstLetter } from '../../method-names';
import { atKey, codecError, mismatch } from '../../value-error';
import {
  ANY,
  arrayOf,
  GENERIC_RESULT,
  type JavaType,
  STRING,
  type TypeOfKind,
} from '../definition/java-type';
import type { JavaSignature } from '../definition/java-signature';
import type { ValueContext, ValueInput, ValueOutput } from '../values/value-stream';

export const GENERIC_METHODS = ['$invoke', '$invokeAsync'];
export const ECHO_METHOD = '$echo';
const STRINGS = arrayOf(STRING);
const OBJECTS = arrayOf(ANY) as TypeOfKind<'list'>;

/** A call whose arguments have been read. Without a `method` it is an echo. */
export interface JavaCall {
  readonly method?: JavaSignature;
  readonly request: unknown;
  readonly returns: JavaType;
  readonly isGeneric: boolean;
}

/** Picks the method by its name and parameter types, and reads its arguments: the same for Triple and dubbo://. */
export function readCall(
  methods: readonly JavaSignature[],
  name: string,
  typeNames: readonly string[],
  input: ValueInput,
): JavaCall {
  try {
    if (name === ECHO_METHOD) return { request: input.read(ANY), returns: ANY, isGeneric: false };
    if (GENERIC_METHODS.includes(name)) return readGenericCall(methods, input);
    const method = chooseOverload(methods, name, typeNames);
    return { method, request: readArguments(method, input), returns: method.returns, isGeneric: false };
  } catch (error) {
    throw codecError(error, name);
  }
}

function readGenericCall(methods: readonly JavaSignature[], input: ValueInput): JavaCall {
  const name = String(input.read(STRING));
  const unary = methods.filter((method) => !method.requestStream && !method.responseStream);
  const method = chooseOverload(unary, name, (input.read(STRINGS) as string[] | null) ?? undefined);
  const args = (input.read({ ...OBJECTS, positions: method.params }) as unknown[] | null) ?? [];
  if (args.length !== method.arity) throw mismatch(`${method.arity} arguments for ${name}`, args.length);
  return { method, request: method.arity === 1 ? args[0] : args, returns: method.returns, isGeneric: true };
}

export function chooseOverload(
  methods: readonly JavaSignature[],
  name: string,
  typeNames?: readonly string[],
): JavaSignature {
  const exact = methods.filter((method) => method.name === name);
  const named = exact.length > 0 ? exact : methods.filter((method) => method.name === flipFirstLetter(name));
  if (named.length === 1) return named[0];
  const signature = typeNames?.join(',');
  // dubbo-go names the types its own way, so the count has to do where it is enough.
  const sameCount = named.filter((method) => method.typeNames.length === typeNames?.length);
  const chosen =
    named.find((method) => method.typeNames.join(',') === signature) ??
    (sameCount.length === 1 ? sameCount[0] : undefined);
  if (chosen) return chosen;
  const offered = named.map((method) => `(${method.typeNames.join(', ')})`).join(', ');
  throw new TripleError(
    TripleCode.UNIMPLEMENTED,
    `Unknown method: ${quote(`${name}(${signature ?? '…'})`)}${offered && `; the overloads are ${offered}`}`,
  );
}

export function readArguments({ params }: JavaSignature, input: ValueInput): unknown {
  const args = params.map((type, index) => {
    try {
      return input.read(type);
    } catch (error) {
      throw atKey(error, index);
    }
  });
  return params.length === 1 ? args[0] : args;
}

export function writeArguments(
  { name, params, context }: JavaSignature,
  request: unknown,
  output: ValueOutput,
): void {
  const args = params.length === 1 ? [request] : (request ?? []);
  let index = 0;
  try {
    if (!Array.isArray(args) || args.length !== params.length)
      throw mismatch(`an array of ${params.length} arguments`, request);
    if (name === GENERIC_METHODS[0]) return writeGenericCall(args, context, output);
    try {
      for (; index < params.length; index++) output.write(args[index], params[index]);
    } catch (error) {
      throw atKey(error, index);
    }
  } catch (error) {
    throw codecError(error, name);
  }
}

function writeGenericCall(
  [name, typeTexts, args = []]: unknown[],
  { types }: ValueContext,
  output: ValueOutput,
): void {
  const positions = (typeTexts as string[] | null | undefined)?.map((text) => types.of(text));
  output.write(name, STRING);
  output.write(
    positions?.map((type) => type.name),
    STRINGS,
  );
  output.write(args, { ...OBJECTS, positions }, true);
}

export function readResult(method: JavaSignature, input: ValueInput): unknown {
  try {
    return input.read(method.name === GENERIC_METHODS[0] ? GENERIC_RESULT : method.returns);
  } catch (error) {
    throw codecError(error, 'result');
  }
}

export function writeResult(
  value: unknown,
  { returns, isGeneric }: Omit<JavaCall, 'request'>,
  output: ValueOutput,
): void {
  try {
    output.write(value, returns, isGeneric);
  } catch (error) {
    throw codecError(error, 'result');
  }
}
