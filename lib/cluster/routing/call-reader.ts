import type { Invocation } from '../../client/invocation';
import type { CallReader } from '../../governance/condition-terms';
import { calledName } from '../calling/attempt-plan';

/** A call as conditions see it. */
export const CALL_READER: CallReader<Invocation> = {
  method: calledName,

  argument({ method, request, feed }, index) {
    const { arity } = method.schema;
    if (feed || !(index < arity)) return undefined;
    const value = (arity === 1 ? request : (request as unknown[] | undefined)?.[index]) ?? null;
    // An object cannot be matched, because Java compares its `toString()`, which we cannot reproduce.
    return typeof value === 'object' && value !== null ? undefined : String(value);
  },

  attachment: ({ metadata }, name) => metadata?.get(name)?.toString(),
};
