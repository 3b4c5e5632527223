import type { JavaType, TypeOfKind } from '../definition/java-type';
import type { JsonbInput } from './jsonb-input';
import { isInt, Tag } from './jsonb-tags';

/** The name of a class or a field, with what the reader last made of it. */
export class Name {
  /** For a field: the class it was last looked up in, and its slot there. */
  owner?: object = undefined;
  slot = 0;
  /** For a class: its full name, and its type if that is known. */
  className?: string = undefined;
  type?: JavaType = undefined;
  /** For a collection's class: the type that it goes back as, or false for a plain one. */
  collection?: TypeOfKind<'list' | 'map'> | false = undefined;

  constructor(readonly text: string) {}
}

/** The names that one value spells out once, and gives by number after that. */
export class Symbols {
  private readonly names: Name[] = [];

  constructor(private readonly input: JsonbInput) {}

  /** Java's fields are symbols; the keys of maps are plain text. */
  fieldName(): Name {
    return this.input.take(Tag.Symbol) ? this.symbol() : new Name(this.input.string());
  }

  symbol(): Name {
    const { input, names } = this;
    const name = isInt(input.tag()) ? undefined : new Name(input.string());
    const number = input.int();
    if (name && number >= 0 && number < input.end) return (names[number] = name);
    if (name || !names[number]) throw input.malformed(`symbol ${number} has not been defined`);
    return names[number];
  }
}
