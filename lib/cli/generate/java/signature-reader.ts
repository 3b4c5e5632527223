import { namesInDescriptor } from '../../../schema/java/definition/java-type';

/** A type as Java source writes it, with its parts. */
export interface SourceType {
  readonly text: string;
  readonly name: string;
  /** For an array, the type of its items. */
  readonly args: readonly SourceType[];
}

export const plainType = (name: string): SourceType => ({ text: name, name, args: [] });
const OBJECT = plainType('java.lang.Object');

/**
 * Reads the generic signatures of class files.
 * https://docs.oracle.com/javase/specs/jvms/se17/html/jvms-4.html#jvms-4.7.9.1
 */
export class SignatureReader {
  constructor(
    private rest: string,
    /** What each type variable stands for. */
    private readonly variables: Map<string, SourceType>,
    private readonly onClass: (name: string) => void = () => undefined,
  ) {}

  /** Reads the type parameters and returns their names. `bind` chooses the type that each one stands for. */
  typeParameters(bind: (name: string, bound: SourceType, index: number) => SourceType): string[] {
    const names: string[] = [];
    if (!this.take(/^</)) return names;
    while (!this.take(/^>/)) {
      const name = this.expect(/^[^:]+/);
      const bounds: SourceType[] = [];
      while (this.take(/^::?/)) bounds.push(this.type());
      this.variables.set(name, bind(name, bounds[0], names.push(name) - 1));
    }
    return names;
  }

  method(): { params: SourceType[]; returns: SourceType } {
    this.typeParameters((_name, bound) => bound);
    this.expect(/^\(/);
    return { params: this.typesUntil(/^\)/), returns: this.type() };
  }

  supertypes(): SourceType[] {
    const types: SourceType[] = [];
    while (this.rest) types.push(this.type());
    return types;
  }

  type(): SourceType {
    const tag = this.expect(/^./);
    if (tag === '[') {
      const item = this.type();
      return { ...plainType(`${item.text}[]`), args: [item] };
    }
    if (tag === '+') return this.type();
    // Skip the bound of `? super T` and use `Object`, because the value may be of any superclass of `T`.
    if (tag === '-') this.type();
    if (tag === '*' || tag === '-') return OBJECT;
    if (tag === 'T') return this.variables.get(this.expect(/^[^;]+;/).slice(0, -1)) ?? OBJECT;
    if (tag !== 'L') return plainType(namesInDescriptor(tag)[0]);
    let name = '';
    let args: SourceType[];
    do {
      name += (name && '$') + this.expect(/^[^<;.]+/).replaceAll('/', '.');
      args = this.take(/^</) ? this.typesUntil(/^>/) : [];
    } while (this.expect(/^[.;]/) === '.');
    this.onClass(name);
    return {
      name,
      args,
      text: args.length > 0 ? `${name}<${args.map(({ text }) => text).join(', ')}>` : name,
    };
  }

  private typesUntil(end: RegExp): SourceType[] {
    const types: SourceType[] = [];
    while (!this.take(end)) types.push(this.type());
    return types;
  }

  private take(pattern: RegExp): string | undefined {
    const [found] = pattern.exec(this.rest) ?? [];
    this.rest = this.rest.slice(found?.length);
    return found;
  }

  private expect(pattern: RegExp): string {
    const found = this.take(pattern);
    if (found === undefined) throw new Error(`A class file has a broken signature at "${this.rest}"`);
    return found;
  }
}
