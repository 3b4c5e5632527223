import type * as Yaml from 'yaml';
import { quote } from '../support/quote';

/** In characters, before and after aliases are expanded. A list of 5,000 addresses takes half of it. */
const MAX_RULE_LENGTH = 256 * 1024;
/**
 * The maximum number of YAML tokens, which decides the time and memory of parsing. 5,000 addresses take a third of it.
 */
const MAX_TOKENS = 100_000;
const MAX_ALIASES = 100;
const MAX_DEPTH = 32;

/** Java reads YAML 1.1, in which these words are booleans. Every other scalar stays the text that was typed. */
const BOOLEAN: Yaml.ScalarTag = {
  tag: 'tag:yaml.org,2002:bool',
  default: true,
  test: /^(?:[Tt]rue|TRUE|[Yy]es|YES|[Oo]n|ON|[Ff]alse|FALSE|[Nn]o|NO|[Oo]ff|OFF)$/,
  resolve: (word) => String(/^(?:true|yes|on)$/i.test(word)),
};

export function checkRuleLength(length: number): void {
  if (length > MAX_RULE_LENGTH) throw new Error(`it is longer than ${MAX_RULE_LENGTH} characters`);
}

/** Gives maps, arrays, strings and nulls. */
export function parseYaml(text: string): unknown {
  checkRuleLength(text.length);
  // Loaded with the first rule, which most processes never meet.
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- bundlers follow a literal require
  const yaml = require('yaml') as typeof Yaml;
  const composer = new yaml.Composer({
    schema: 'failsafe',
    customTags: ['null', BOOLEAN],
    merge: true,
    uniqueKeys: false,
  });
  const [document, another] = composer.compose(tokensOf(yaml, text), true);
  const [error] = document.errors;
  if (error)
    throw new Error(`line ${text.slice(0, error.pos[0]).split('\n').length}: ${quote(error.message)}`);
  if (another) throw new Error('it holds more than one document');
  checkExpansion(yaml, document);
  return document.toJS({ mapAsMap: true, maxAliasCount: -1 });
}

/** Depth is checked before anything recurses, as V8 can abort the process when a regex meets a full stack. */
function* tokensOf(yaml: typeof Yaml, text: string): Generator<Yaml.CST.Token> {
  const parser = new yaml.Parser();
  let count = 0;
  for (const lexeme of new yaml.Lexer().lex(text)) {
    if (++count > MAX_TOKENS) throw new Error(`it has more than ${MAX_TOKENS} tokens`);
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === 'error') return;
    }
    checkDepth(parser.stack.length);
  }
  yield* parser.end();
}

/** Throws if expanding the aliases and merge keys would make the rule too long or too deep. */
function checkExpansion(yaml: typeof Yaml, document: Yaml.Document): void {
  const anchors = new Map<string, Yaml.Node>();
  const targets = new Map<unknown, Yaml.Node | undefined>();
  yaml.visit(document, {
    Alias: (_, alias) => void targets.set(alias, anchors.get(alias.source)),
    Value: (_, node) => void (node.anchor && anchors.set(node.anchor, node)),
  });
  if (targets.size > MAX_ALIASES) throw new Error(`it has more than ${MAX_ALIASES} aliases`);
  let length = 0;
  const walk = (given: unknown, depth: number): void => {
    const node = targets.get(given) ?? given;
    checkDepth(depth);
    length += (yaml.isScalar(node) && node.source?.length) || 1;
    if (length > MAX_RULE_LENGTH)
      throw new Error(`its aliases expand to more than ${MAX_RULE_LENGTH} characters`);
    if (yaml.isPair(node)) for (const part of [node.key, node.value]) walk(part, depth);
    if (yaml.isCollection(node)) for (const item of node.items) walk(item, depth + 1);
  };
  if (targets.size > 0) walk(document.contents, 0);
}

function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH) throw new Error(`it is nested more than ${MAX_DEPTH} deep`);
}
