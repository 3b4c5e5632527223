const ESCAPE_RUN = /(?:%[0-9a-f]{2})+/gi;
// Spaces at either end are illegal in an HTTP/2 field.
const NEEDS_ESCAPE = /[^\x20-\x24\x26-\x7e]+|^ | $/g;

/** Escapes text for a header value, as `grpc-message` requires. */
export function percentEncode(text: string): string {
  return text.replace(NEEDS_ESCAPE, (run) =>
    Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

/**
 * Decodes a header value, and keeps invalid escapes as they are. Dubbo Java 3.3 sends messages unescaped, so
 * a "%" may be ordinary text.
 */
export function percentDecode(text: string): string {
  return text.replace(ESCAPE_RUN, (run) => {
    try {
      return decodeURIComponent(run);
    } catch {
      return run;
    }
  });
}
