import { readInteger } from '../../protocol/parameters';
import { flipFirstLetter } from '../../schema/method-names';
import { methodParameter } from '../../schema/method-parameter';
import type { Candidate } from '../candidate';

const SUFFIX = '.weight';

/** Applies parameters such as `find.weight`, by giving each such method candidates of its own. */
export class MethodWeights {
  private constructor(
    private readonly byMethod: ReadonlyMap<string, WeakMap<readonly Candidate[], readonly Candidate[]>>,
  ) {}

  /** Returns nothing if no provider has such a parameter. */
  static among(candidates: readonly Candidate[]): MethodWeights | undefined {
    const methods = candidates
      .flatMap(({ provider }) => [provider.parameters, provider.overrides])
      .flatMap((parameters) => Object.keys(parameters ?? {}).filter((key) => key.endsWith(SUFFIX)))
      .map((key) => key.slice(0, -SUFFIX.length))
      .flatMap((method) => [method, flipFirstLetter(method)]);
    return methods.length === 0
      ? undefined
      : new MethodWeights(new Map(methods.map((method) => [method, new WeakMap()])));
  }

  apply(candidates: readonly Candidate[], method: string): readonly Candidate[] {
    const lists = this.byMethod.get(method);
    if (!lists) return candidates;
    if (!lists.has(candidates))
      lists.set(
        candidates,
        candidates.map((candidate) => weighed(candidate, method)),
      );
    return lists.get(candidates)!;
  }
}

function weighed(candidate: Candidate, method: string): Candidate {
  const { provider } = candidate;
  const text =
    methodParameter(provider.overrides, method, 'weight') ??
    methodParameter(provider.parameters, method, 'weight');
  return {
    ...candidate,
    provider: { ...provider, weight: readInteger(text) ?? provider.weight },
    weightedFor: method,
  };
}
