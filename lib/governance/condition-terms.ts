import { quote } from '../support/quote';
import { type DubboUrl, fieldOf } from './dubbo-url';
import { globMatcher } from './value-matchers';

/** `key = a,b` or `key != a,b`, or both for one key. */
export interface Term {
  readonly key: string;
  readonly wanted: string[];
  readonly unwanted: string[];
}

/** How conditions read a call of type `Call`. */
export interface CallReader<Call> {
  method(call: Call): string;
  /**
   * Returns an argument as Java's `String.valueOf` would. Returns nothing if it is missing or has no plain text form.
   */
  argument(call: Call, index: number): string | undefined;
  attachment(call: Call, name: string): string | undefined;
}

/** Stands for a value that exists but cannot be read. It equals no pattern, as a pattern holds no space. */
const UNREADABLE = ' ';
const MAX_JAVA_INT = 2 ** 31 - 1;
const TOKEN = /([&!=,]+)|[^&!=,\s]+/g;

/** Reads one side of a condition: terms joined by `&`. */
export function parseTerms(side: string): Term[] {
  const terms = new Map<string, Term>();
  let term: Term | undefined;
  let values: string[] | undefined;
  let separator = '';
  for (const [token, isSeparator] of side.matchAll(TOKEN)) {
    if (isSeparator) {
      separator = token;
      continue;
    }
    if (separator === '' || separator === '&') {
      term = terms.get(token) ?? { key: token, wanted: [], unwanted: [] };
      terms.set(token, term);
    } else {
      if (separator !== ',') values = { '=': term?.wanted, '!=': term?.unwanted }[separator];
      if (!values) throw new Error(`${quote(side)} has a stray ${quote(separator)} before ${quote(token)}`);
      values.push(token);
    }
    separator = '';
  }
  return [...terms.values()];
}

/** Returns a warning if the term cannot work as its author intends. */
export function problemOf({ key, wanted, unwanted }: Term): string | undefined {
  if (wanted.length + unwanted.length === 0)
    return `${quote(key)} is compared with nothing, so it never holds`;
  if (/^(arguments|attachments)/.test(key) && key.includes('.'))
    return `${quote(key)} is cut at its first dot, as in Java`;
  return undefined;
}

/**
 * Compiles the `when` side of a condition. Terms about the consumer are evaluated now, and if one fails, this returns
 * nothing.
 */
export function callMatcher<Call>(
  terms: readonly Term[],
  consumer: DubboUrl,
  reader: CallReader<Call>,
): ((call: Call) => boolean) | undefined {
  const checks: ((call: Call) => boolean)[] = [];
  for (const term of terms) {
    const holds = termMatcher(term, (pattern) => patternMatcher(pattern, false));
    const read = callField(term.key, reader);
    if (read) checks.push((call) => holds(read(call)));
    else if (!holds(fieldOf(consumer, term.key))) return undefined;
  }
  return checks.length === 1 ? checks[0] : (call) => checks.every((check) => check(call));
}

/** Compiles the `then` side of a condition, in which `$name` stands for the consumer's value of `name`. */
export function providerMatcher(terms: readonly Term[], consumer: DubboUrl): (provider: DubboUrl) => boolean {
  const compile = (pattern: string): ((value: string) => boolean) =>
    pattern.startsWith('$')
      ? globMatcher(fieldOf(consumer, pattern.slice(1)) ?? '')
      : patternMatcher(pattern, true);
  const checks = terms.map((term) => ({ key: term.key, holds: termMatcher(term, compile) }));
  return (provider) => checks.every(({ key, holds }) => holds(fieldOf(provider, key)));
}

function callField<Call>(
  key: string,
  reader: CallReader<Call>,
): ((call: Call) => string | undefined) | undefined {
  if (key === 'method' || key === 'methods') return reader.method;
  const [, kind, selector] = /^(arguments|attachments)(?:\[([^.]+)\])?/.exec(key) ?? [];
  if (!kind) return undefined;
  if (selector === undefined) return () => UNREADABLE;
  if (kind === 'attachments') return (call) => reader.attachment(call, selector);
  const index = Number(selector);
  return (call) => reader.argument(call, index) ?? UNREADABLE;
}

/** A missing value fails the term, even for `!=`. */
function termMatcher(
  { wanted, unwanted }: Term,
  compile: (pattern: string) => (value: string) => boolean,
): (value: string | undefined) => boolean {
  if (wanted.length + unwanted.length === 0) return () => false;
  const isWanted = wanted.length > 0 ? anyOf(wanted, compile) : () => true;
  const isUnwanted = unwanted.length > 0 ? anyOf(unwanted, compile) : () => false;
  return (value) => value !== undefined && isWanted(value) && !isUnwanted(value);
}

/** Plain values go in a set, so that a list of a thousand users or hosts costs as much as one. */
function anyOf(
  patterns: readonly string[],
  compile: (pattern: string) => (value: string) => boolean,
): (value: string) => boolean {
  if (patterns.length === 1) return compile(patterns[0]);
  const plain = new Set(patterns.filter((pattern) => !/^\$|[*~]/.test(pattern)));
  const others = patterns.filter((pattern) => !plain.has(pattern)).map(compile);
  return (value) => plain.has(value) || others.some((matches) => matches(value));
}

/** `ifUnreadable` is Dubbo's answer for a range without an end, or a number that overflows. */
function patternMatcher(pattern: string, ifUnreadable: boolean): (value: string) => boolean {
  if (!pattern.includes('~')) return globMatcher(pattern);
  const [start, end] = pattern.split('~');
  const [low, high] = [integerOf(start), integerOf(end)];
  if (!end || low > MAX_JAVA_INT || high > MAX_JAVA_INT) return () => ifUnreadable;
  return (value) => {
    const number = integerOf(value);
    return number > MAX_JAVA_INT ? ifUnreadable : number >= low && number <= high;
  };
}

/** Dubbo reads anything but digits as 0. */
function integerOf(text: string): number {
  return /^\d+$/.test(text) ? Number(text) : 0;
}
