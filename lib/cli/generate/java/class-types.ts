import type { JavaObjectDeclaration } from '../../../schema/java/definition/declarations';
import { splitType } from '../../../schema/java/definition/java-types';
import { collectionKind } from '../../../schema/java/definition/jdk-collections';
import { groupBy } from '../../../support/group-by';
import { type Identifiers, propertyName, reexport } from '../source-text';
import type { DeclaredClasses } from './declare-classes';
import { simpleName } from './declare-methods';
import { HELPERS, type Position, type TypeOptions, TypeReferences } from './type-references';

/** By class: the module that declares its types. */
export type Homes = Map<string, ClassTypes>;

/** Names that the generated types use themselves, so no class may take them. */
const RESERVED = ['Map', 'Omit', 'ReadonlySet', ...Object.keys(HELPERS)];

/** The exported types of one module's classes. */
export class ClassTypes {
  readonly references: TypeReferences;
  /** By class: the names of its received form and of its input. An enum has one form. */
  private readonly names = new Map<string, string[]>();

  constructor(
    private readonly path: string,
    private readonly declared: DeclaredClasses,
    identifiers: Identifiers,
    private readonly homes: Homes,
    options: TypeOptions,
  ) {
    for (const name of RESERVED) identifiers.claim([name], []);
    const classNames = [...declared.classes.keys(), ...declared.interfaces.keys()];
    // Reserve every class's own name before any `…Input` name, so that a class called `UserInput` keeps its
    // name.
    for (const name of classNames) this.names.set(name, [identifiers.claim(choicesFor(name), [])]);
    for (const [className, names] of this.names) {
      if (!this.constantsOf(className))
        names.push(identifiers.claim([`${names[0]}Input`, `${names[0]}_Input`], []));
      if (!homes.has(className)) homes.set(className, this);
    }
    const nameOf = (className: string, isInput: boolean): string | undefined =>
      this.names.get(className)?.at(isInput ? -1 : 0);
    this.references = new TypeReferences(declared, nameOf, options);
  }

  /**
   * Writes the imports, helper types and declarations. Call it last, because it includes only the helpers
   * that have been used so far.
   */
  declarations(): string[] {
    const classNames = [...this.names.keys()];
    const isHere = (name: string): boolean =>
      this.homes.get(name) === this || this.constantsOf(name) !== undefined;
    const byHome = groupBy(
      classNames.filter((name) => !isHere(name)),
      (name) => this.homes.get(name)!,
    );
    const imports = [...byHome].map(([home, names]) =>
      reexport(
        names.flatMap((name) =>
          this.names.get(name)!.map((ours, form) => [home.names.get(name)![form], ours]),
        ),
        home.specifier,
      ),
    );
    const own = classNames
      .filter(isHere)
      .map((name) => `/** \`${name.replace(/[^\p{L}\p{N}_$.]/gu, '?')}\` */\n${this.declaration(name)}`);
    const helpers = [...this.references.usedHelpers].sort().map((name) => `${HELPERS[name]}\n`);
    return [...imports, ...(helpers.length > 0 ? [helpers.join('')] : []), ...own];
  }

  private get specifier(): string {
    return JSON.stringify(`./${this.path}.js`);
  }

  private constantsOf(className: string): readonly string[] | undefined {
    const declaration = this.declared.classes.get(className);
    return declaration && 'enum' in declaration ? declaration.enum : undefined;
  }

  private declaration(className: string): string {
    const [name, inputName] = this.names.get(className)!;
    const constants = this.constantsOf(className);
    if (constants) return this.enumeration(className, name, constants);
    const form = this.declared.interfaces.has(className) ? this.union : this.object;
    return form.call(this, className, name, 'result') + form.call(this, className, inputName, 'input');
  }

  /**
   * Writes an enum. Every module gets its own copy of the constants, so that modules do not import each other
   * at run time.
   */
  private enumeration(className: string, name: string, constants: readonly string[]): string {
    const home = this.homes.get(className)!;
    const members = constants.map(
      (constant) => `  ${propertyName(constant)}: ${JSON.stringify(constant)},\n`,
    );
    const type =
      home === this
        ? constants.map((constant) => JSON.stringify(constant)).join(' | ') || 'never'
        : `import(${home.specifier}).${home.names.get(className)![0]}`;
    return `export type ${name} = ${type};\nexport const ${name} = {\n${members.join('')}} as const;\n`;
  }

  /** An interface is any of its implementations, which `$class` tells apart. */
  private union(className: string, name: string, use: Position['use']): string {
    const members = this.declared.interfaces.get(className)!.flatMap((each) => {
      const type = this.references.bare(each, { use });
      const $class = `$class: ${JSON.stringify(each)}`;
      if (!this.constantsOf(each)) return `(${type} & { ${$class} })`;
      return use === 'input' ? [type, `{ ${$class}; $value: ${type} }`] : type;
    });
    const open = use === 'input' ? 'object | string' : 'Record<string, unknown>';
    return `export type ${name} = ${members.join(' | ') || open};\n`;
  }

  private object(className: string, name: string, use: Position['use']): string {
    const {
      typeParams = [],
      fields = {},
      extends: parent,
    } = this.declared.classes.get(className) as JavaObjectDeclaration;
    const position = { use, typeParams };
    const ancestors = this.ancestorsOf(className);
    const withParams = (keyword: string, body: string): string => {
      // Under `noUnusedParameters`, only a name with an underscore may go unused.
      const words = new Set(
        [parent ?? '', ...Object.values(fields)].flatMap((text) => text.split(/[\s<>,[\]]/)),
      );
      const params = typeParams.map(
        (each) => `${words.has(each) && body.includes(each) ? '' : '_'}${each} = unknown`,
      );
      return `export ${keyword} ${name}${params.length > 0 ? `<${params.join(', ')}>` : ''} ${body}\n`;
    };
    if (ancestors.some(collectionKind))
      return withParams('type', `= ${this.references.bare(parent!, { ...position, isAlias: true })};`);
    const members = Object.entries(fields).map(
      ([field, text]) =>
        `  ${propertyName(field)}${use === 'input' ? '?' : ''}: ${this.references.of(text, position)};\n`,
    );
    if (!this.declared.classes.has(ancestors[0]))
      return withParams('interface', `{\n${members.join('')}  $class?: string;\n}`);
    const inherited = ancestors.flatMap((each) =>
      Object.keys((this.declared.classes.get(each) as JavaObjectDeclaration | undefined)?.fields ?? {}),
    );
    const hidden = Object.keys(fields).filter((field) => inherited.includes(field));
    const base = this.references.bare(parent!, position);
    const visible =
      hidden.length > 0 ? `Omit<${base}, ${hidden.map((field) => JSON.stringify(field)).join(' | ')}>` : base;
    return withParams(
      'interface',
      `extends ${visible} {${members.length > 0 ? '\n' : ''}${members.join('')}}`,
    );
  }

  /** Lists the names of the superclasses, nearest first. */
  private ancestorsOf(className: string): string[] {
    const names = new Set([className]);
    for (const name of names) {
      const parent = (this.declared.classes.get(name) as JavaObjectDeclaration | undefined)?.extends;
      if (parent !== undefined) names.add(splitType(parent)[0]);
    }
    return [...names].slice(1);
  }
}

/** The TypeScript names to try for a class, in order: `User`, `acme_User`, `com_acme_User`. */
function choicesFor(className: string): string[] {
  const parts = className.split('.');
  return [simpleName(className), ...parts.slice(1).map((_part, index) => parts.slice(-index - 2).join('_'))];
}
