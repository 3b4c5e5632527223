import { parseJson } from '../../../protocol/http/json';
import { STRING, type JavaType } from '../../../schema/java/definition/java-type';
import { setOwn } from '../../../schema/value-error';
import { badParameter } from '../rest-binding';
import { fieldNamed, isDeclaredClass } from './json-request';

type Container = Record<string, unknown>;

/**
 * The maximum number of list items that one request may create. An index such as `tags[9999]` fills the gap with nulls.
 */
const MAX_LIST_PLACES = 10_000;

/** Reads arguments from the parameters of a query and a form, and notes which were used. */
export class QueryValues {
  private readonly used = new Set<string>();
  private places = 0;

  constructor(
    private readonly parameters: ReadonlyMap<string, readonly string[]>,
    private readonly maxDepth: number,
  ) {}

  get unused(): string[] {
    return [...this.parameters.keys()].filter((name) => !this.used.has(name));
  }

  /** As in Java, a map takes every parameter, and a class those that name its fields. */
  read(name: string, declared: JavaType): unknown {
    const type = declared.kind === 'optional' ? declared.item : declared;
    const texts = this.parameters.get(name);
    const isStructure = type.kind === 'map' || type.kind === 'object';
    if (texts && (!isStructure || texts[0].startsWith('{'))) {
      this.used.add(name);
      return isStructure ? parseJson(Buffer.from(texts[0]), this.maxDepth) : valueOfTexts(texts, type);
    }
    if (!isStructure) return undefined;
    const value: Container = {};
    for (const [key, given] of this.parameters) {
      const steps = type.kind === 'map' ? [key] : stepsOf(key, name, type);
      if (steps.length > this.maxDepth) throw badParameter(key, `is nested deeper than ${this.maxDepth}`);
      if (!leadsToValue(type, steps)) continue;
      this.assign(value, type, steps, given, key);
      this.used.add(key);
    }
    return type.kind === 'map' || isDeclaredClass(type) || Object.keys(value).length > 0 ? value : undefined;
  }

  private assign(
    owner: Container,
    type: JavaType,
    [step, ...rest]: readonly string[],
    texts: readonly string[],
    parameter: string,
  ): void {
    const inner = typeAt(type, step)!;
    const key = fieldNamed(type, step)?.wireName ?? step;
    for (const list = owner as unknown; Array.isArray(list) && list.length <= Number(step); list.push(null)) {
      if (++this.places > MAX_LIST_PLACES)
        throw badParameter(parameter, `makes lists of more than ${MAX_LIST_PLACES} items in all`);
    }
    if (rest.length === 0) return setOwn(owner, key, valueOfTexts(texts, inner));
    const held = (Object.hasOwn(owner, key) && owner[key]) || (inner.kind === 'list' ? [] : {});
    setOwn(owner, key, held);
    this.assign(held as Container, inner, rest, texts, parameter);
  }
}

/** A list takes all the texts. Any other type takes the first, as in Java. */
export function valueOfTexts(texts: readonly string[], type: JavaType): unknown {
  return type.kind === 'list' ? [...texts] : texts[0];
}

/** Splits a key into steps. For the argument `book`, `book.tags[0]` gives `tags` and `0`. */
function stepsOf(key: string, argument: string, type: JavaType): string[] {
  const steps = key.match(/(?<=\[)[^[\]]+(?=\])|[^.[\]]+/g) ?? [];
  return steps[0] === argument && !fieldNamed(type, argument) ? steps.slice(1) : [...steps];
}

function leadsToValue(root: JavaType, steps: readonly string[]): boolean {
  const end = steps.reduce<JavaType | undefined>((type, step) => type && typeAt(type, step), root);
  return end !== undefined && end.kind !== 'object' && end.kind !== 'map';
}

function typeAt(type: JavaType, step: string): JavaType | undefined {
  if (type.kind === 'map') return type.value;
  if (type.kind === 'list') return /^(0|[1-9]\d*)$/.test(step) ? type.item : undefined;
  if (type.kind !== 'object') return undefined;
  return type.fields() ? fieldNamed(type, step)?.type : STRING;
}
