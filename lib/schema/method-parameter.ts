import type { Parameters } from '../protocol/parameters';
import { flipFirstLetter } from './method-names';

/**
 * Reads a URL parameter that applies to one method, such as `find.timeout`.
 * The method's first letter may be in either case, because Java spells a protobuf method both ways.
 */
export function methodParameter(
  parameters: Parameters | undefined,
  method: string,
  key: string,
): string | undefined {
  return parameters && (parameters[`${method}.${key}`] ?? parameters[`${flipFirstLetter(method)}.${key}`]);
}
