import { TextDecoder } from 'node:util';
import { markedEncoding } from '../../protocol/http/charset';
import { MIB } from '../../protocol/limits';

const MAX_MESSAGE_LENGTH = 64 * MIB;

/** Each JSON value of the input, as it arrives. A value ends with its line, unless a bracket is still open there. */
export async function* jsonValues(
  input: AsyncIterable<Buffer>,
  label = 'Standard input',
): AsyncGenerator<string> {
  let value = '';
  const scanner = new Scanner();
  for await (const text of decoded(input, label)) {
    let start = 0;
    for (let index = 0; index < text.length; index++) {
      if (!scanner.endsValue(text[index])) continue;
      value += text.slice(start, index);
      if (value.trim()) yield value;
      [value, start] = ['', index + 1];
    }
    value += text.slice(start);
    if (value.length > MAX_MESSAGE_LENGTH)
      throw new Error(`${label} has a message that is longer than ${MAX_MESSAGE_LENGTH} characters`);
  }
  if (value.trim()) yield value;
}

/** Follows just enough of JSON to tell which brackets are open. */
class Scanner {
  private state: 'code' | 'string' | 'escape' = 'code';
  private depth = 0;

  endsValue(char: string): boolean {
    // A newline ends the value unless a bracket is open. It also does inside a string, where JSON forbids it;
    // the parser then reports the error.
    if (char === '\n' && (this.depth <= 0 || this.state !== 'code')) {
      this.state = 'code';
      this.depth = 0;
      return true;
    }
    if (this.state === 'code') this.inCode(char);
    else if (this.state === 'escape') this.state = 'string';
    else if (char === '\\') this.state = 'escape';
    else if (char === '"') this.state = 'code';
    return false;
  }

  private inCode(char: string): void {
    if (char === '"') this.state = 'string';
    else if (char === '{' || char === '[') this.depth++;
    else if (char === '}' || char === ']') this.depth--;
  }
}

/** Decodes the input as UTF-8, or as UTF-16 if it begins with that byte-order mark, as PowerShell's output does. */
async function* decoded(input: AsyncIterable<Buffer>, label: string): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  try {
    for await (const chunk of input) {
      decoder ??= new TextDecoder(markedEncoding(chunk), { fatal: true });
      yield decoder.decode(chunk, { stream: true });
    }
    yield decoder?.decode() ?? '';
  } catch (cause) {
    if (!(cause instanceof TypeError)) throw cause;
    throw new Error(`${label} is not valid ${decoder?.encoding}; save it as UTF-8`, { cause });
  }
}
