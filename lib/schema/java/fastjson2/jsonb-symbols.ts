import type { JavaType, TypeOfKind } from '../definition/java-type';
import type { JavaTypes } from '../definition/java-types';
import type { JsonbInput } from './jsonb-input';
import { isInt, Tag } from './jsonb-tags';

/** The name of a class or a field. It caches the results of the reader's last lookups. */
export class Name {
  /** For a field: the class it was last looked up in, and its slot there. */
  owner?: object = undefined;
  slot = 0;
  /** For a class: its full name, and its type if that is known. */
  className?: string = undefined;
  type?: JavaType = undefined;
  /** For a collection class: the type to send it back as, or false if its class need not be kept. */
  list?: TypeOfKind<'list' | 'map'> | false = undefined;
  map?: TypeOfKind<'list' | 'map'> | false = undefined;

  constructor(readonly text: string) {}
}

const RECENT_NAMES = 512;
const MAX_RECENT_LENGTH = 256;
/**
 * Caches names by their hash, because every message repeats the same names. Each service definition has its
 * own cache, because the same name may mean a different class in another definition.
 */
const recentNames = new WeakMap<JavaTypes, (Name | undefined)[]>();

/** The symbol table of one value. A name is sent in full the first time, and by its number after that. */
export class Symbols {
  private readonly names: Name[] = [];
  private recent?: (Name | undefined)[] = undefined;

  constructor(
    private readonly input: JsonbInput,
    private readonly types: JavaTypes,
  ) {}

  /** Reads a field name. It is a symbol in an object, and a plain string if the object was sent as a map. */
  fieldName(): Name {
    return this.input.take(Tag.Symbol) ? this.symbol() : new Name(this.input.string());
  }

  symbol(): Name {
    const { input } = this;
    const tag = input.tag();
    // A small symbol number takes one byte, so the tag is the number itself.
    const name = tag <= Tag.LastSmallInt ? this.names[tag] : undefined;
    if (name === undefined) return this.anySymbol();
    input.position++;
    return name;
  }

  private anySymbol(): Name {
    const { input, names } = this;
    const name = isInt(input.tag()) ? undefined : this.readSpelledName();
    const number = input.int();
    if (name && number >= 0 && number < input.end) return (names[number] = name);
    if (name || !names[number]) throw input.malformed(`symbol ${number} has not been defined`);
    return names[number];
  }

  private readSpelledName(): Name {
    const { input } = this;
    const size = input.latin1Size();
    if (size === undefined) return new Name(input.string());
    if (size > MAX_RECENT_LENGTH) return new Name(input.latin1(size));
    const recent = (this.recent ??= recentNamesOf(this.types));
    const index = input.hash(size) % RECENT_NAMES;
    const name = recent[index];
    if (name?.text.length === size && input.takeLatin1(name.text)) return name;
    return (recent[index] = new Name(input.latin1(size)));
  }
}

function recentNamesOf(types: JavaTypes): (Name | undefined)[] {
  let recent = recentNames.get(types);
  if (!recent) recentNames.set(types, (recent = new Array(RECENT_NAMES).fill(undefined)));
  return recent;
}
