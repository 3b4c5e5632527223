/**
 * Sent with the status of a call that our server refused before its handler ran; the value names the limit.
 * A client may then try another provider, even if the call is not idempotent.
 */
export const REFUSAL_HEADER = 'tri-refused';
