import type { ExecutionContext, Type } from '@nestjs/common';
import { CUSTOM_ROUTE_ARGS_METADATA, PARAMTYPES_METADATA } from '@nestjs/common/constants.js';
import { Payload } from '@nestjs/microservices';
import { PARAM_ARGS_METADATA } from '@nestjs/microservices/constants.js';
import { Observable } from 'rxjs';
import { CallMarker } from './handler-wrapper';

export type ParameterMetadata = Readonly<Record<string, { index: number }>>;

/** What the user's own parameter decorators have declared, if there are any. */
export function readDecoratedParameters(prototype: object, key: string): ParameterMetadata | undefined {
  return Reflect.getOwnMetadata(PARAM_ARGS_METADATA, prototype.constructor, key);
}

/**
 * Tells Nest what to pass: the decorated parameters, or else one per argument of the method; then the call's marker.
 * Left alone, Nest would pass only the payload.
 */
export function declareParameters(
  prototype: object,
  key: string,
  arity: number,
  decorated?: ParameterMetadata,
): void {
  const owner = prototype.constructor;
  Reflect.defineMetadata(PARAM_ARGS_METADATA, decorated ?? {}, owner, key);
  for (let index = 0; !decorated && index < arity; index++) {
    (arity === 1 ? Payload() : Payload(String(index)))(prototype, key, index);
  }
  const declared: ParameterMetadata = Reflect.getOwnMetadata(PARAM_ARGS_METADATA, owner, key);
  const index = Math.max(-1, ...Object.values(declared).map((parameter) => parameter.index)) + 1;
  const factory = (_data: unknown, context: ExecutionContext): CallMarker =>
    new CallMarker(context.getArgByIndex(1));
  const marker = {
    [`triple${CUSTOM_ROUTE_ARGS_METADATA}:${index}`]: { index, factory, data: undefined, pipes: [] },
  };
  Reflect.defineMetadata(PARAM_ARGS_METADATA, { ...declared, ...marker }, owner, key);
}

/** Pipes run on each message of a streamed request, so they are told the message's class rather than the stream's. */
export function declareMessageType(prototype: object, key: string, message: Type = Object): void {
  const types: Type[] | undefined = Reflect.getMetadata(PARAMTYPES_METADATA, prototype, key);
  const isStream = (type?: Type): boolean => type === Observable || type?.prototype instanceof Observable;
  // A stream that is annotated with an interface, or not at all, is taken to be the first parameter.
  const declared = types?.some(isStream)
    ? types
    : message === Object
      ? types
      : [Observable, ...(types ?? []).slice(1)];
  if (declared)
    Reflect.defineMetadata(
      PARAMTYPES_METADATA,
      declared.map((type) => (isStream(type) ? message : type)),
      prototype,
      key,
    );
}
