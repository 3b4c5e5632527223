import type { CallRequest } from '../../client/client-call';
import { isGrpcMetadata, TripleMetadata, type TripleMetadataInit } from '../../protocol/metadata';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError } from '../../protocol/triple-error';
import type { TripleCallOptions } from './client-options';

const NO_OPTIONS: TripleCallOptions = {};

/** The first `count` arguments of a stub's method: one as itself, and any other number as an array of that length. */
export function requestAmong(args: readonly unknown[], count: number): unknown {
  if (count === 1) return args[0];
  const request = args.slice(0, count);
  while (request.length < count) request.push(undefined);
  return request;
}

/** Reads the two arguments after a request. See `CallArguments`. */
export function readCallArguments(first: unknown, second: unknown): TripleCallOptions {
  // RxJS passes an index to a stub's method that is used as a callback.
  const options = typeof second === 'object' && second !== null ? (second as TripleCallOptions) : NO_OPTIONS;
  if (first == null) return options;
  if (!isMetadata(first)) return options === NO_OPTIONS ? first : amended(first, options);
  return amended(options, { metadata: options.metadata ? merged(first, options.metadata) : first });
}

/** What the dispatch hook has attached fills in the keys that neither the call nor its client sets. */
export function withHookMetadata(
  { method, options }: CallRequest,
  attached?: TripleMetadataInit,
): TripleCallOptions {
  if (!attached) return options;
  return amended(options, { metadata: merged(attached, method.service.defaults.metadata, options.metadata) });
}

/** A `TripleContext` serves as options too, through getters that spreading would miss. */
function amended(options: TripleCallOptions, changes: TripleCallOptions): TripleCallOptions {
  const { metadata = options.metadata, signal = options.signal, deadline = options.deadline } = changes;
  // On Node 20, adding keys after a spread is twenty times slower than this.
  return Object.assign({}, options, changes, { metadata, signal, deadline });
}

function isMetadata(value: object): value is TripleMetadataInit {
  return Symbol.iterator in Object(value) || isGrpcMetadata(value);
}

function merged(...layers: (TripleMetadataInit | undefined)[]): TripleMetadata {
  try {
    return layers.reduce((all: TripleMetadata, layer) => all.merge(layer ?? {}), new TripleMetadata());
  } catch (error) {
    throw asTripleError(error, TripleCode.INVALID_ARGUMENT, 'Invalid call options');
  }
}
