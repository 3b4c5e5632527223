import { TripleCode } from '../triple-code';
import { messageOf, TripleError } from '../triple-error';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const utf8 = new TextDecoder('utf-8', { fatal: true });

/** Decodes a UTF-8 JSON body, with or without a byte-order mark, and checks its nesting before any parser sees it. */
function readJsonText(bytes: Uint8Array, maxDepth: number): string {
  let text: string;
  try {
    text = utf8.decode(bytes);
  } catch {
    throw new TripleError(TripleCode.INVALID_ARGUMENT, 'The JSON is not valid UTF-8');
  }
  if (text.length > maxDepth && exceedsDepth(bytes, maxDepth)) {
    throw new TripleError(
      TripleCode.INVALID_ARGUMENT,
      `The JSON is nested deeper than maxDepth (${maxDepth})`,
    );
  }
  return text;
}

/** Parses a JSON body. An empty one gives `undefined`. */
export function parseJson(bytes: Uint8Array, maxDepth: number): unknown {
  const text = readJsonText(bytes, maxDepth);
  try {
    return text.trim() === '' ? undefined : JSON.parse(text);
  } catch (error) {
    throw new TripleError(TripleCode.INVALID_ARGUMENT, `Invalid JSON: ${messageOf(error)}`);
  }
}

function exceedsDepth(bytes: Uint8Array, maxDepth: number): boolean {
  let depth = 0;
  let inString = false;
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index];
    if (inString) {
      if (byte === BACKSLASH) index++;
      else if (byte === QUOTE) inString = false;
    } else if (byte === QUOTE) {
      inString = true;
    } else if (byte === 0x5b || byte === 0x7b) {
      if (++depth > maxDepth) return true;
    } else if (byte === 0x5d || byte === 0x7d) {
      depth--;
    }
  }
  return false;
}
