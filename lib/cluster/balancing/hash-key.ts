import type { Invocation } from '../../client/invocation';
import { readInteger } from '../../protocol/parameters';
import { JavaMethod } from '../../schema/java/definition/java-schema';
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
 * What `consistenthash` goes by when the policy has no `hashKey`. As in Dubbo's `ConsistentHashLoadBalance`, a position
 * that the method lacks is no error, since one list serves all of a service's methods.
 */
export function hashKeyOf(invocation: Invocation, positions: readonly number[]): string {
  if (invocation.feed) return '';
  const values = argumentsOf(invocation);
  const { schema, name } = invocation.method;
  const types = schema instanceof JavaMethod && name !== '$invoke' ? schema.params : [];
  return positions
    .filter((position) => position >= 0 && position < values.length)
    .map((position) => javaText(values[position], types[position]))
    .join('');
}

/** For a generic call, the real method's. */
function argumentsOf({ method, request }: Invocation): readonly unknown[] {
  const values = method.schema.arity === 1 ? [request] : ((request ?? []) as unknown[]);
  return method.name === '$invoke' && Array.isArray(values[2]) ? values[2] : values;
}
