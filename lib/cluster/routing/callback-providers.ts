import { callbackArguments } from '../../client/dubbo/callback-arguments';
import type { Invocation } from '../../client/invocation';
import { isRelease } from '../../protocol/dubbo/callback-table';
import type { Candidate } from '../candidate';

/**
 * Narrows the providers for a call with callbacks to dubbo:// ones. A call that releases a callback goes to those that
 * hold it.
 */
export function callbackProviders(
  candidates: readonly Candidate[],
  invocation: Invocation,
): readonly Candidate[] {
  const { name, service } = invocation.method;
  const passed = callbackArguments(invocation);
  const capable = candidates.filter(({ provider }) => provider.protocol === 'dubbo');
  const holders = capable.filter(({ provider, subchannel }) => {
    const parameter = (key: string): string | undefined =>
      provider.overrides?.[key] ?? service.parameters?.[key] ?? provider.parameters?.[key];
    return passed.some(
      (each) => isRelease(parameter, name, each.index) && subchannel.endpoint.hasCallback?.(each),
    );
  });
  // With Triple providers alone, the attempt fails with an error that says why.
  return [holders, capable].find(({ length }) => length > 0) ?? candidates;
}
