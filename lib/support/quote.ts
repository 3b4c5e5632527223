const MAX_QUOTED_LENGTH = 200;

/** Makes a peer's or user's text safe to put in a message or a log line: one line, bounded. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}…` : text);
}
