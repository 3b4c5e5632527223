import { TextDecoder } from 'node:util';
import { markedEncoding } from '../../protocol/http/charset';
import { MIB } from '../../protocol/limits';

const MAX_MESSAGE_LENGTH = 64 * MIB;

/** Each JSON value of the input, as it arrives. A value ends with its line, unless a bracket is still open there. */
export async function* jsonValues(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let [value, depth, isInString, isEscaped] = ['', 0, false, false];
  for await (const text of decoded(input)) {
    let start = 0;
    for (let index = 0; index < text.length; index++) {
      const char = text[index];
      if (char === '\n' && (depth <= 0 || isInString)) {
        value += text.slice(start, index);
        if (value.trim()) yield value;
        [value, start, depth, isInString, isEscaped] = ['', index + 1, 0, false, false];
      } else if (isEscaped) isEscaped = false;
      else if (char === '"') isInString = !isInString;
      else if (isInString) isEscaped = char === '\\';
      else if (char === '{' || char === '[') depth++;
      else if (char === '}' || char === ']') depth--;
    }
    value += text.slice(start);
    if (value.length > MAX_MESSAGE_LENGTH)
      throw new Error(`A message on standard input is longer than ${MAX_MESSAGE_LENGTH} characters`);
  }
  if (value.trim()) yield value;
}

/** UTF-8, or the UTF-16 that PowerShell writes, by its byte-order mark. */
async function* decoded(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  try {
    for await (const chunk of input) {
      decoder ??= new TextDecoder(markedEncoding(chunk), { fatal: true });
      yield decoder.decode(chunk, { stream: true });
    }
    yield decoder?.decode() ?? '';
  } catch (cause) {
    if (!(cause instanceof TypeError)) throw cause;
    throw new Error(`Standard input is not valid ${decoder?.encoding}; save it as UTF-8`, { cause });
  }
}
