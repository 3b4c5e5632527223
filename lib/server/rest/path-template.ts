import { quote } from '../../support/quote';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';

const TOKEN = /\{([\w.]+)(?:=([^{}]+))?\}|\*\*|\*|[^{}*]+/gy;

/** A path in the syntax of `google.api.http`: `/v1/{name=shelves/*}/books/{id}:verb`, with `*` and `**`. */
export class PathTemplate {
  readonly variables: string[] = [];
  /** Of two templates that match a path, the one with more literal text wins. */
  literalLength = 0;
  readonly pattern: RegExp;

  constructor(readonly text: string) {
    const isValid =
      text.startsWith('/') &&
      text.split('**').length <= 2 &&
      !/[*}][^/]*[*{]/.test(text.replace(/\*\*/, '*'));
    if (!isValid || text.match(TOKEN)?.join('') !== text)
      throw new Error(`Cannot read the path template ${quote(text)}`);
    this.pattern = new RegExp(`^${this.compile(text)}/?$`);
  }

  /** The decoded variables, if the path matches. */
  read(path: string): [string, string][] {
    const [, ...values] = this.pattern.exec(path) ?? [];
    try {
      return values.map((value, index) => [this.variables[index], decodeURIComponent(value)]);
    } catch {
      throw new TripleError(
        TripleCode.INVALID_ARGUMENT,
        `The path ${quote(path)} has a broken percent escape`,
      );
    }
  }

  private compile(text: string): string {
    return [...text.matchAll(TOKEN)]
      .map(([token, variable, inner = '*']) => {
        if (variable) return this.variables.push(variable) && `(${this.compile(inner)})`;
        if (token.startsWith('*')) return token === '*' ? '[^/]+' : '.*?';
        this.literalLength += token.length;
        return encodeURI(token).replace(/[^\w/]/g, '\\$&');
      })
      .join('');
  }
}
