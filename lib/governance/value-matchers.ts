import type * as Re2 from 're2js';
import { messageOf } from '../protocol/triple-error';
import { quote } from '../support/quote';
import { type DubboUrl, parameterOf } from './dubbo-url';
import type { RuleNode } from './rule-document';

export type ValueMatcher = (value: string | undefined) => boolean;

const MAX_REGEX_LENGTH = 1000;
/** For all the regular expressions of one rule, in RE2's instructions: about one for each character matched. */
const MAX_REGEX_PROGRAM = 5000;

/** Dubbo's glob: only the last `*` is a wildcard. */
export function globMatcher(pattern: string): (value: string) => boolean {
  const star = pattern.lastIndexOf('*');
  if (star < 0) return (value) => value === pattern;
  const [prefix, suffix] = [pattern.slice(0, star), pattern.slice(star + 1)];
  return (value) => value.startsWith(prefix) && value.endsWith(suffix);
}

/** Compiles the `exact`, `prefix`, `regex`, `wildcard`, `empty` and `noempty` matchers of one rule. */
export class ValueMatchers {
  private programSize = 0;

  /** A list of `key` and `value`, all of which must hold. */
  parameters(list: RuleNode): (url: DubboUrl) => boolean {
    const checks = list.items().map((item) => {
      const [name, matches] = [item.get('key').required(), this.value(item.get('value'))];
      return (url: DubboUrl) => matches(parameterOf(url, name));
    });
    return (url) => checks.every((check) => check(url));
  }

  oneOf(node: RuleNode): ValueMatcher {
    const matchers = node
      .get('oneof')
      .items()
      .map((item) => this.value(item));
    return (value) => matchers.some((matches) => matches(value));
  }

  private value(node: RuleNode): ValueMatcher {
    const present = this.ofPresentValue(node);
    const [wantsEmpty, wantsAny] = ['empty', 'noempty'].map((name) => !node.get(name).isAbsent);
    if (!present && !wantsEmpty && !wantsAny)
      node.refuse('needs one of exact, prefix, regex, wildcard, empty and noempty');
    return (value) => {
      if (present && value !== undefined) return present(value);
      return wantsEmpty ? !value : wantsAny && Boolean(value);
    };
  }

  private ofPresentValue(node: RuleNode): ((value: string) => boolean) | undefined {
    const [exact, prefix, wildcard] = ['exact', 'prefix', 'wildcard'].map((name) => node.get(name).text());
    if (exact !== undefined) return (value) => value === exact;
    if (prefix !== undefined) return (value) => value.startsWith(prefix);
    if (!node.get('regex').isAbsent) return this.regex(node.get('regex'));
    return wildcard === undefined ? undefined : (value) => wildcard === '*' || value === wildcard;
  }

  /** RE2 takes time in proportion to its input, whatever the pattern. */
  private regex(node: RuleNode): (value: string) => boolean {
    const source = node.required();
    if (source.length > MAX_REGEX_LENGTH) node.refuse(`is longer than ${MAX_REGEX_LENGTH} characters`);
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- bundlers follow a literal require
    const { RE2JS } = require('re2js') as typeof Re2;
    let pattern: Re2.RE2JS;
    try {
      pattern = RE2JS.compile(source);
    } catch (error) {
      return node.refuse(`is not in RE2's syntax: ${quote(messageOf(error))}`);
    }
    this.programSize += pattern.programSize();
    if (this.programSize > MAX_REGEX_PROGRAM)
      node.refuse(`takes the rule's regular expressions past ${MAX_REGEX_PROGRAM} instructions`);
    return (value) => pattern.matches(value);
  }
}
