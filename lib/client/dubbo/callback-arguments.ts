import { argumentKey } from '../../protocol/dubbo/callback-table';
import type { Attachments } from '../../schema/java/wire/attachments';
import type { CallbackParam } from '../../schema/service-schema';
import { atKey, codecError, isRecord, mismatch } from '../../schema/value-error';
import type { Invocation } from '../invocation';

/** An object that a call passes as a callback. */
export interface CallbackArgument extends CallbackParam {
  readonly interfaceName: string;
  readonly id: string;
  readonly callback: Record<string, unknown>;
}

const ids = new WeakMap<object, string>();
let lastId = 0;

/**
 * Returns the callback arguments of a call.
 * @throws TripleError INVALID_ARGUMENT if one of them is not an object.
 */
export function callbackArguments({ method, request }: Invocation): CallbackArgument[] {
  const { arity, callbacks = [], name } = method.schema;
  return callbacks.map(({ index, schema }) => {
    const callback = arity === 1 ? request : (request as unknown[] | undefined)?.[index];
    if (!isRecord(callback))
      throw codecError(
        atKey(mismatch(`an object with the methods of ${schema.name}`, callback), index),
        name,
      );
    // Java reads the id as an int.
    if (!ids.has(callback)) ids.set(callback, String((lastId = (lastId + 1) | 0)));
    return { index, schema, interfaceName: schema.name, id: ids.get(callback)!, callback };
  });
}

/** The call as it is sent: with null in each callback's place, and its id in an attachment. */
export function withoutCallbacks(
  invocation: Invocation,
  passed: readonly CallbackArgument[],
): [Invocation, Attachments] {
  const args = invocation.method.schema.arity === 1 ? undefined : [...(invocation.request as unknown[])];
  for (const { index } of passed) if (args) args[index] = null;
  return [
    { ...invocation, request: args ?? null },
    Object.fromEntries(passed.map(({ index, id }) => [argumentKey(index), id])),
  ];
}
