import type { DubboUrl } from '../../governance/dubbo-url';
import { quote } from '../../support/quote';
import type { TripleProvider } from '../provider';

export interface HasProvider {
  readonly provider: TripleProvider;
}

/** The providers that are left at some point of routing. */
export class Selection<C extends HasProvider> {
  /** `emptiedBy` holds the keys of the rules that left it empty. */
  constructor(
    readonly candidates: readonly C[],
    readonly emptiedBy: readonly string[] = [],
  ) {}
}

export function leavesNone(keys: readonly string[]): string {
  const names = [...new Set(keys)].map(quote);
  return names.length === 1 ? `the rule ${names[0]} leaves none` : `the rules ${names.join(', ')} leave none`;
}

/** A provider's own URL, which overrides do not change. */
export function urlOf({ protocol = 'tri', host, port, path, parameters = {} }: TripleProvider): DubboUrl {
  return { protocol, host, port, path: path ?? parameters.interface ?? '', parameters };
}
