import type { ExecutionContext, Type } from '@nestjs/common';
import { CUSTOM_ROUTE_ARGS_METADATA, PARAMTYPES_METADATA } from '@nestjs/common/constants.js';
import { Payload } from '@nestjs/microservices';
import { PARAM_ARGS_METADATA } from '@nestjs/microservices/constants.js';
import { Observable } from 'rxjs';
import { keepsEnhancers, type Method } from './handler-metadata';
import { TripleContext } from '../triple-context';

export type ParameterMetadata = Readonly<Record<string, { index: number }>>;

/**
 * Nest's parameter type for the arguments that we add after the request, such as the context. Pipes do not
 * run on them.
 */
export const IMPLICIT_PARAMETER = `triple${CUSTOM_ROUTE_ARGS_METADATA}`;

export interface HandlerSignature {
  readonly label: string;
  /** The function that has all its enhancers. */
  readonly method: Method;
  readonly decorated?: ParameterMetadata;
  readonly arity: number;
  /** Also a handler of Nest's gRPC transport, which passes a third argument. */
  readonly isGrpcHandler: boolean;
}

/**
 * The parameter entries that we have added. A subclass inherits them with its parent's entries, and they must
 * not count as the user's.
 */
const ours = new WeakSet<object>();

/** Returns what the user's own parameter decorators have declared, or undefined if there are none. */
export function readDecoratedParameters(prototype: object, key: string): ParameterMetadata | undefined {
  const entries = Object.entries(parametersOf(prototype, key)).filter(([, entry]) => !ours.has(entry));
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** Tells Nest which arguments to pass to a handler. By default, it would pass only the payload. */
export function declareParameters(prototype: object, key: string, signature: HandlerSignature): void {
  const { decorated, arity } = signature;
  Reflect.defineMetadata(PARAM_ARGS_METADATA, decorated ?? {}, prototype.constructor, key);
  for (let index = 0; !decorated && index < arity; index++)
    (arity === 1 ? Payload() : Payload(String(index)))(prototype, key, index);
  const declared = { ...parametersOf(prototype, key) };
  let index = Math.max(-1, ...Object.values(declared).map((parameter) => parameter.index));
  for (const factory of implicitParameters(signature)) {
    const parameter = { index: ++index, factory, data: undefined, pipes: [] };
    declared[`${IMPLICIT_PARAMETER}:${index}`] = parameter;
  }
  for (const [name, entry] of Object.entries(declared)) if (!decorated?.[name]) ours.add(entry);
  Reflect.defineMetadata(PARAM_ARGS_METADATA, declared, prototype.constructor, key);
}

type ParameterFactory = (data: unknown, host: ExecutionContext) => unknown;

/**
 * Returns the factories of the arguments that we add. The context is always added, because the handler's
 * wrapper needs it. The wrapper removes it if the handler has parameter decorators.
 */
function implicitParameters(signature: HandlerSignature): ParameterFactory[] {
  const { label, method, decorated, isGrpcHandler } = signature;
  const context: ParameterFactory = (_data, host) => {
    const given = host.getArgByIndex(1);
    if (!(given instanceof TripleContext)) return decorated ? undefined : given;
    // Check on each call that the method still has its guards, because code can replace it after the
    // controller is created.
    const bound = host.getHandler() as Method;
    if (bound !== method && !keepsEnhancers(method, bound))
      throw new Error(`${label} was replaced by a function that lacks its guards or other enhancers`);
    return TripleContext.markDispatched(given);
  };
  const grpcCall: ParameterFactory = (_data, host) => host.getArgByIndex(2);
  return isGrpcHandler && !decorated ? [context, grpcCall] : [context];
}

function parametersOf(prototype: object, key: string): ParameterMetadata {
  return Reflect.getOwnMetadata(PARAM_ARGS_METADATA, prototype.constructor, key) ?? {};
}

/** Replaces a stream's parameter type with the class of its messages, because pipes run on each message. */
export function declareMessageType(prototype: object, key: string, message: Type = Object): void {
  const types: Type[] = Reflect.getMetadata(PARAMTYPES_METADATA, prototype, key) ?? [];
  const isStream = (type?: Type): boolean => type === Observable || type?.prototype instanceof Observable;
  let declared = types.map((type) => (isStream(type) ? message : type));
  // If no parameter has an Observable class as its type, assume that the stream is the first parameter.
  if (message !== Object && !declared.includes(message)) declared = [message, ...types.slice(1)];
  if (declared.length > 0) Reflect.defineMetadata(PARAMTYPES_METADATA, declared, prototype, key);
}
