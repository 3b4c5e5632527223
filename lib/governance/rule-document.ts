import { readFlag } from '../protocol/parameters';
import { parseYaml } from './bounded-yaml';

/** A value in a rule, which knows its place so that an error can name it. */
export class RuleNode {
  private constructor(
    private readonly value: unknown,
    readonly place: string,
  ) {}

  static parse(text: string): RuleNode {
    return new RuleNode(parseYaml(text), '');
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

  /** Returns the items of a list, or none if it is absent. */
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
