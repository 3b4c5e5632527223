import type * as Yaml from 'yaml';
import { readFlag } from '../protocol/parameters';
import { loadOptionalPackage } from '../support/optional-package';
import { quote } from '../support/quote';

/** In characters, before and after aliases are expanded. A list of 5,000 addresses takes half of it. */
const MAX_RULE_LENGTH = 256 * 1024;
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

/** A value in a rule, which knows its place so that an error can name it. */
export class RuleNode {
  private constructor(
    private readonly value: unknown,
    readonly place: string,
  ) {}

  static parse(text: string): RuleNode {
    checkRuleLength(text.length);
    // Loaded with the first rule, which most processes never meet.
    const yaml = loadOptionalPackage<typeof Yaml>('yaml', 'Reading a rule');
    const lineCounter = new yaml.LineCounter();
    const document = yaml.parseDocument(text, {
      schema: 'failsafe',
      customTags: ['null', BOOLEAN],
      merge: true,
      uniqueKeys: false,
      prettyErrors: false,
      lineCounter,
    });
    const [error] = document.errors;
    if (error) throw new Error(`line ${lineCounter.linePos(error.pos[0]).line}: ${quote(error.message)}`);
    checkExpansion(yaml, document.contents);
    return new RuleNode(document.toJS({ mapAsMap: true, maxAliasCount: -1 }), '');
  }

  get isAbsent(): boolean {
    return this.value == null;
  }

  get isList(): boolean {
    return Array.isArray(this.value);
  }

  get(name: string): RuleNode {
    return new RuleNode(this.mapping().get(name), this.place ? `${this.place}.${name}` : name);
  }

  names(): string[] {
    return [...this.mapping().keys()].map((name) => new RuleNode(name, `a key of ${this.place}`).required());
  }

  /** None, if it is absent. */
  items(limit = Infinity): RuleNode[] {
    const list = this.value ?? [];
    if (!Array.isArray(list)) return this.refuse('must be a list');
    if (list.length > limit) this.refuse(`has more than ${limit} entries`);
    return list.map((item, index) => new RuleNode(item, `${this.place}[${index}]`));
  }

  texts(): string[] {
    return this.items().map((item) => item.required());
  }

  text(): string | undefined {
    if (this.isAbsent) return undefined;
    return typeof this.value === 'string' ? this.value : this.refuse('must be text');
  }

  required(): string {
    return this.text() ?? this.refuse('is missing');
  }

  /** As in Java, any other word than `true` is false. */
  flag(): boolean | undefined {
    return readFlag(this.text());
  }

  number(): number | undefined {
    const text = this.text();
    if (text === undefined) return undefined;
    return text.trim() && Number.isFinite(Number(text)) ? Number(text) : this.refuse('must be a number');
  }

  refuse(problem: string): never {
    throw new Error(`${this.place || 'it'} ${problem}`);
  }

  private mapping(): Map<string, unknown> {
    const mapping = this.value ?? new Map();
    return mapping instanceof Map ? mapping : this.refuse('must be a mapping');
  }
}

/** Measures what the aliases would expand to, merge keys included, without expanding them. */
function checkExpansion(yaml: typeof Yaml, root: unknown): void {
  const anchored = new Map<string, number>();
  let aliases = 0;
  const lengthOf = (node: unknown, depth: number): number => {
    if (depth > MAX_DEPTH) throw new Error(`it is nested more than ${MAX_DEPTH} deep`);
    if (yaml.isPair(node)) return lengthOf(node.key, depth) + lengthOf(node.value, depth);
    if (!yaml.isNode(node)) return 0;
    if (yaml.isAlias(node)) {
      if (++aliases > MAX_ALIASES) throw new Error(`it has more than ${MAX_ALIASES} aliases`);
      return anchored.get(node.source) ?? 0;
    }
    // An alias within its own anchor has no end.
    if (node.anchor) anchored.set(node.anchor, Infinity);
    const length = yaml.isScalar(node)
      ? (node.source?.length ?? 0)
      : (node.items as unknown[]).reduce((sum: number, item) => sum + 1 + lengthOf(item, depth + 1), 0);
    if (node.anchor) anchored.set(node.anchor, length);
    return length;
  };
  if (lengthOf(root, 0) > MAX_RULE_LENGTH)
    throw new Error(`its aliases expand to more than ${MAX_RULE_LENGTH} characters`);
}
