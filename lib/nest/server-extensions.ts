import type { ServerExtension } from '../server/extension';
import { propagation } from './propagation';
import type { TripleServerOptions } from './server-options';

/** The features that the options switch on. */
export function serverExtensions(options: TripleServerOptions): ServerExtension[] {
  return [options.propagation && propagation].filter((extension) => !!extension);
}
