/**
 * Sent with the status of a call that our server refused before its handler ran; the value names the limit.
 * A client may then try another provider, even if the call is not idempotent.
 */
export const REFUSAL_HEADER = 'tri-refused';

/**
 * The header with the path of the refused call. A client compares it with its own path, because a service
 * that only forwards another service's refusal has already run.
 */
export const REFUSED_PATH_HEADER = 'tri-refused-path';
