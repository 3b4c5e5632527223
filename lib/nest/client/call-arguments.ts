import type { CallRequest } from '../../client/client-call';
import { isGrpcMetadata, TripleMetadata, type TripleMetadataInit } from '../../protocol/metadata';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError } from '../../protocol/triple-error';
import type { TripleCallOptions } from './client-options';

const NO_OPTIONS: TripleCallOptions = {};

/**
 * Returns the request from the arguments of a stub's method. One argument is the request itself. Any other
 * `count` gives an array of that length.
 */
export function requestAmong(args: readonly unknown[], count: number): unknown {
  if (count === 1) return args[0];
  const request = args.slice(0, count);
  while (request.length < count) request.push(undefined);
  return request;
}

/** Reads the two arguments after a request, which are options, or metadata and then options. */
export function readCallArguments(first: unknown, second: unknown): TripleCallOptions {
  // Ignore a second argument that is not an object. RxJS passes an index there if the method is used as a
  // callback.
  const options = typeof second === 'object' && second !== null ? (second as TripleCallOptions) : NO_OPTIONS;
  if (first == null) return options;
  if (!isMetadata(first)) return options === NO_OPTIONS ? first : withChanges(first, options);
  return withChanges(options, { metadata: options.metadata ? merged(first, options.metadata) : first });
}

/** Adds the metadata from Nest's dispatch hook. A key that the call or its client sets keeps its value. */
export function withHookMetadata(
  { method, options }: CallRequest,
  attached?: TripleMetadataInit,
): TripleCallOptions {
  if (!attached) return options;
  return withChanges(options, {
    metadata: merged(attached, method.service.defaults.metadata, options.metadata),
  });
}

/**
 * Copies the options with some changes. They may be a `TripleContext`, whose getters a plain copy would miss.
 */
function withChanges(options: TripleCallOptions, changes: TripleCallOptions): TripleCallOptions {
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
