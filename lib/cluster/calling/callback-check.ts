import { callbackKey } from '../../protocol/dubbo/callback-table';
import { readFlag } from '../../protocol/parameters';
import type { MethodSchema } from '../../schema/service-schema';
import type { TripleProvider } from '../provider';

/** Warns where a dubbo:// provider's URL and the definition disagree on which arguments are callbacks. */
export function checkCallbacks(
  { parameters, level, protocol }: TripleProvider,
  { arity, callbacks }: MethodSchema,
  name: string,
  warn: (message: string) => void,
): void {
  if (protocol !== 'dubbo') return;
  for (let index = 0; index < arity; index++) {
    const key = callbackKey(name, index);
    const isPublished = readFlag(parameters?.[key]) !== undefined;
    const isDeclared = callbacks?.some((each) => each.index === index) ?? false;
    if (isPublished && !isDeclared)
      warn(
        `a provider has ${key}, but the definition declares no callback there. Use callbacks, or generate --callback`,
      );
    // Warn only for a URL from a registry. A URL that the user typed need not have all parameters.
    else if (isDeclared && !isPublished && level)
      warn(`a provider lacks ${key}, so it may get null in place of the callback`);
  }
}
