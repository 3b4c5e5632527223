import type { Invocation } from '../../client/invocation';
import { readInteger } from '../../protocol/parameters';
import { isJavaMethod } from '../../schema/is-java-method';
import { quote } from '../../support/quote';
import { javaText } from './java-text';

const FIRST_ARGUMENT = [0];

/** Reads Dubbo's `hash.arguments`, such as `0,2`. */
export function readHashArguments(
  text: string | undefined,
  warn: (message: string) => void,
): readonly number[] {
  if (!text) return FIRST_ARGUMENT;
  const positions = text.split(',').filter(Boolean).map(readInteger);
  if (positions.every((position) => position !== undefined)) return positions;
  warn(`hash.arguments=${quote(text)} is not a list of positions, so the first argument is hashed`);
  return FIRST_ARGUMENT;
}

/**
 * Returns the key that `consistenthash` uses when there is no `hashKey` option. As in Dubbo's
 * `ConsistentHashLoadBalance`, a position that the method lacks is skipped, because all of a service's methods share
 * one list of positions.
 */
export function hashKeyOf(invocation: Invocation, positions: readonly number[]): string {
  if (invocation.feed) return '';
  const values = argumentsOf(invocation);
  const { schema, name } = invocation.method;
  const types = isJavaMethod(schema) && name !== '$invoke' ? schema.params : [];
  return positions
    .filter((position) => position >= 0 && position < values.length)
    .map((position) => javaText(values[position], types[position]))
    .join('');
}

/** Returns a call's arguments. For a generic call, these are the arguments of the real method. */
function argumentsOf({ method, request }: Invocation): readonly unknown[] {
  const values = method.schema.arity === 1 ? [request] : ((request ?? []) as unknown[]);
  return method.name === '$invoke' && Array.isArray(values[2]) ? values[2] : values;
}
