import {
  EXCEPTION_FILTERS_METADATA,
  GUARDS_METADATA,
  INTERCEPTORS_METADATA,
  PATH_METADATA,
  PIPES_METADATA,
} from '@nestjs/common/constants.js';
import {
  PATTERN_EXTRAS_METADATA,
  PATTERN_HANDLER_METADATA,
  PATTERN_METADATA,
  TRANSPORT_METADATA,
} from '@nestjs/microservices/constants.js';

// Nest stores a method's decorator metadata on its function, so anything that replaces the function loses the
// metadata.

export type Method = (...args: unknown[]) => unknown;

const ENHANCERS = [GUARDS_METADATA, INTERCEPTORS_METADATA, PIPES_METADATA, EXCEPTION_FILTERS_METADATA];
/**
 * The metadata that exposes a method to callers. It is never inherited, because we must not expose a method
 * over HTTP or another transport.
 */
const ENTRY_POINTS = [
  PATH_METADATA,
  PATTERN_METADATA,
  PATTERN_HANDLER_METADATA,
  PATTERN_EXTRAS_METADATA,
  TRANSPORT_METADATA,
];

/** Copies all metadata of `original` to `replacement`. */
export function copyMetadata(original: Method, replacement: Method): void {
  for (const key of Reflect.getMetadataKeys(original))
    Reflect.defineMetadata(key, Reflect.getMetadata(key, original), replacement);
}

/**
 * Copies to a wrapper or an override the metadata of the earlier function that it lacks. The earlier
 * function's enhancers run first.
 */
export function inheritMetadata(earlier: Method, later: Method): void {
  for (const key of Reflect.getMetadataKeys(earlier)) {
    if (ENHANCERS.includes(key))
      Reflect.defineMetadata(key, [...missing(key, earlier, later), ...enhancers(key, later)], later);
    else if (!ENTRY_POINTS.includes(key) && !Reflect.hasMetadata(key, later))
      Reflect.defineMetadata(key, Reflect.getMetadata(key, earlier), later);
  }
}

export function keepsEnhancers(earlier: Method, later: Method): boolean {
  return ENHANCERS.every((key) => missing(key, earlier, later).length === 0);
}

function missing(key: string, earlier: Method, later: Method): unknown[] {
  return enhancers(key, earlier).filter((enhancer) => !enhancers(key, later).includes(enhancer));
}

function enhancers(key: string, method: Method): unknown[] {
  return Reflect.getMetadata(key, method) ?? [];
}
