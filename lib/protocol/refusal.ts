/**
 * Sent with the status of a call that our server refused before its handler ran; the value names the limit.
 * A client may then try another provider, even if the call is not idempotent.
 */
export const REFUSAL_HEADER = 'tri-refused';

/** The path of the refused call. A service that passes a downstream refusal on to its own caller has itself run. */
export const REFUSED_PATH_HEADER = 'tri-refused-path';
