const MAX_QUOTED_LENGTH = 200;

/** Makes a peer's or user's text safe to put in a message or a log line: one line, bounded. */
export function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}…` : text);
}

/** Escapes line breaks and other control characters, so that no text can forge a log line or steer a terminal. */
export function oneLine(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
