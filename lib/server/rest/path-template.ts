import { quote } from '../../support/quote';
import { decodeEscapes, utf8Text } from './url-text';

const TOKEN = /\{([\w.]+)(?:=([^{}]+))?\}|\*\*|\*|[^{}*]+/gy;
const VARIABLE = /\{[\w.]+(?:=([^{}]+))?\}/g;
/** An escaped "/" or ":" is text, not structure, and an escaped "%" must not be decoded twice. */
const STRUCTURAL = /%(?:2f|3a|25)/i;
const SLASH = /%2f/i;
/** `**` may match no segment. The "/" before it is then optional too. */
const [ANY_SEGMENTS, SLASH_BEFORE_ANY] = ['(?:(?<=/)[^/].*?)??', '/??'];
const ANY_AFTER_SLASH = /\/(?:\{[\w.]+=)?\*\*/;

/** The form in which paths and templates are compared: one character a byte, with only the structural escapes left. */
export function comparablePath(bytes: string): string {
  return decodeEscapes(bytes, STRUCTURAL).replace(/%3a/g, '%3A');
}

/** A path in the syntax of `google.api.http`, such as `/v1/{name=shelves/**}:verb`. */
export class PathTemplate {
  readonly variables: string[] = [];
  literalLength = 0;
  /** With wildcards in place of its variables. Templates of one shape match the same paths. */
  readonly shape: string;
  /**
   * A sort key that puts narrower templates first: those with a `:verb`, then segment by segment a literal, `*` and
   * `**`.
   */
  readonly rank: string;
  /** Matches a path that `comparablePath` has normalised. */
  readonly pattern: RegExp;
  private readonly spansSegments: boolean[] = [];

  constructor(readonly text: string) {
    const isValid =
      text.startsWith('/') &&
      text.split('**').length <= 2 &&
      !/[*}][^/]*[*{]/.test(text.replace(/\*\*/, '*'));
    if (!isValid || text.match(TOKEN)?.join('') !== text)
      throw new Error(`Cannot read the path template ${quote(text)}`);
    this.pattern = new RegExp(`^${this.compile(text)}/?$`, 's');
    this.shape = text.replace(VARIABLE, (_, inner = '*') => inner);
    this.rank = rankOf(this.shape);
  }

  /** The decoded variables of a path that matches. */
  read(path: string): [string, string][] {
    const [, ...values] = this.pattern.exec(path) ?? [];
    return values.map((value, index) => [
      this.variables[index],
      // Keep "%2F" in a variable that spans segments. Decoded, it would look like a separator and name another
      // resource.
      utf8Text(decodeEscapes(value, this.spansSegments[index] ? SLASH : undefined), 'The path'),
    ]);
  }

  private compile(text: string): string {
    return [...text.matchAll(TOKEN)]
      .map(({ 0: token, 1: variable, 2: inner = '*', index }) => {
        if (variable) {
          this.variables.push(variable);
          this.spansSegments.push(/\/|\*\*/.test(inner));
          return `(${this.compile(inner)})`;
        }
        if (token === '*') return '[^/]+';
        if (token === '**') return ANY_AFTER_SLASH.test(this.text) ? ANY_SEGMENTS : '.*?';
        this.literalLength += token.length;
        const isBeforeAny = text.search(ANY_AFTER_SLASH) === index + token.length - 1;
        const literal = comparablePath(
          Buffer.from(isBeforeAny ? token.slice(0, -1) : token).toString('latin1'),
        );
        return literal.replace(/[^\w/]/g, '\\$&') + (isBeforeAny ? SLASH_BEFORE_ANY : '');
      })
      .join('');
  }
}

function rankOf(shape: string): string {
  const ranks = shape.split('/').map((segment) => {
    if (segment.includes('**')) return 4;
    if (segment === '*') return 2;
    return segment.includes('*') ? 1 : 0;
  });
  // The end of the template ranks 3: narrower than a `**` that matches nothing, and wider than a segment after a `**`.
  return `${/:[^/*]+$/.test(shape) ? 0 : 1}${ranks.join('')}3`;
}
