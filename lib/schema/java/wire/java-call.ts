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
  javaType,
  sourceSpelling,
  STRING,
  type TypeOfKind,
} from '../definition/java-type';
import type { JavaSignature } from '../definition/java-signature';
import type { JavaTypes } from '../definition/java-types';
import { typeToSend } from '../values/origins';
import type { ValueInput, ValueOutput } from '../values/value-stream';

export const GENERIC_METHODS = ['$invoke', '$invokeAsync'];
export const GENERIC_PARAMETERS = ['String', 'String[]', 'Object[]'];
export const ECHO_METHOD = '$echo';
const STRINGS = arrayOf(STRING);
const OBJECTS = arrayOf(ANY) as TypeOfKind<'list'>;

/** A call whose arguments have been read. `method` is undefined for `$echo`. */
export interface JavaCall {
  readonly method?: JavaSignature;
  readonly request: unknown;
  readonly returns: JavaType;
  readonly isGeneric: boolean;
  readonly bareTypes?: BareTypes;
}

/**
 * The Java types of the `Object` arguments that were decoded to plain strings or numbers. If the handler
 * returns one of these values, it is sent back with the same type.
 */
type BareTypes = Map<unknown, JavaType>;

/** Picks the method by name and parameter types, and reads its arguments. Triple and dubbo:// both use it. */
export function readCall(
  methods: readonly JavaSignature[],
  name: string,
  typeNames: readonly string[],
  input: ValueInput,
): JavaCall {
  try {
    if (GENERIC_METHODS.includes(name)) return readGenericCall(methods, input);
    if (name !== ECHO_METHOD) return readCallOf(chooseOverload(methods, name, typeNames), input);
    const bareTypes: BareTypes = new Map();
    return {
      request: readArguments({ params: [ANY] }, input, bareTypes),
      returns: ANY,
      isGeneric: false,
      bareTypes,
    };
  } catch (error) {
    throw codecError(error, name);
  }
}

export function readCallOf(method: JavaSignature, input: ValueInput): JavaCall {
  const { returns } = method;
  const bareTypes = returns.isOpen ? new Map() : undefined;
  try {
    return { method, request: readArguments(method, input, bareTypes), returns, isGeneric: false, bareTypes };
  } catch (error) {
    throw codecError(error, method.name);
  }
}

function readGenericCall(methods: readonly JavaSignature[], input: ValueInput): JavaCall {
  const name = String(input.read(STRING));
  const unary = methods.filter((method) => !method.requestStream && !method.responseStream);
  const method = chooseOverload(unary, name, (input.read(STRINGS) as string[] | null) ?? undefined);
  const args = (input.read(javaType({ ...OBJECTS, positions: method.params })) as unknown[] | null) ?? [];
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
  const sourceSignature = typeNames?.map(sourceSpelling).join(',');
  // dubbo-go uses its own type names, so fall back to the only overload with that number of parameters.
  const sameCount = named.filter((method) => method.typeNames.length === typeNames?.length);
  const chosen =
    named.find((method) => method.typeNames.map(sourceSpelling).join(',') === sourceSignature) ??
    (sameCount.length === 1 ? sameCount[0] : undefined);
  if (chosen) return chosen;
  const offered = named.map((method) => `(${method.typeNames.join(', ')})`).join(', ');
  throw new TripleError(
    TripleCode.UNIMPLEMENTED,
    `Unknown method: ${quote(`${name}(${signature ?? '…'})`)}${offered && `; the overloads are ${offered}`}`,
  );
}

export function readArguments(
  { params }: Pick<JavaSignature, 'params'>,
  input: ValueInput,
  bareTypes?: BareTypes,
): unknown {
  const args = params.map((type, index) => {
    try {
      const value = input.read(type);
      if (input.hiddenType) bareTypes?.set(value, input.hiddenType);
      return value;
    } catch (error) {
      throw atKey(error, index);
    }
  });
  return params.length === 1 ? args[0] : args;
}

export function writeArguments(
  { name, params, target, context }: JavaSignature,
  request: unknown,
  output: ValueOutput,
): void {
  const args = params.length === 1 ? [request] : (request ?? []);
  try {
    if (!Array.isArray(args) || args.length !== params.length)
      throw mismatch(`an array of ${params.length} arguments`, request);
    if (target) writeGenericCall(target.name, target.typeNames.map(sourceSpelling), params, args, output);
    else if (name === GENERIC_METHODS[0]) writeInvoke(args, context.types, output);
    else writeEach(args, params, output);
  } catch (error) {
    throw codecError(error, target?.name ?? name);
  }
}

function writeEach(args: readonly unknown[], params: readonly JavaType[], output: ValueOutput): void {
  let index = 0;
  try {
    for (; index < params.length; index++) output.write(args[index], params[index]);
  } catch (error) {
    throw atKey(error, index);
  }
}

/** Writes a `$invoke` call that the user made directly. Its type names may be spelled as in Java source. */
function writeInvoke([name, texts, args]: readonly unknown[], types: JavaTypes, output: ValueOutput): void {
  const positions = (texts as string[] | null | undefined)?.map((text) => types.of(text));
  const typeNames = positions?.map((type) => type.name);
  writeGenericCall(name, typeNames, positions, args ?? [], output);
}

function writeGenericCall(
  name: unknown,
  typeNames: readonly string[] | undefined,
  positions: readonly JavaType[] | undefined,
  args: unknown,
  output: ValueOutput,
): void {
  output.write(name, STRING);
  output.write(typeNames, STRINGS);
  output.write(args, javaType({ ...OBJECTS, positions }), true);
}

export function readResult(method: JavaSignature, input: ValueInput): unknown {
  try {
    return input.read(
      method.name === GENERIC_METHODS[0] && method.returns.kind === 'any' ? GENERIC_RESULT : method.returns,
    );
  } catch (error) {
    throw codecError(error, 'result');
  }
}

export function writeResult(
  value: unknown,
  { returns, isGeneric, bareTypes }: Omit<JavaCall, 'request'>,
  output: ValueOutput,
): void {
  try {
    output.write(value, typeToSend(value, returns, bareTypes?.get(value)), isGeneric);
  } catch (error) {
    throw codecError(error, 'result');
  }
}
