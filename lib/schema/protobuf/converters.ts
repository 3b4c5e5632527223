import type { Field, Type } from 'protobufjs';
import { inField, tooDeep } from '../value-error';
import { DEFAULT_MAX_DEPTH, type ValueOptions } from '../value-options';
import { keyOf } from './fields';
import { StructValues } from './struct-values';

/** The source of a function `(from, depth)` that fills `to`, and the values it names. */
export interface Program {
  readonly prologue?: string;
  /** One piece for each field of the message. */
  readonly steps: readonly string[];
  readonly epilogue?: string;
  readonly scope: Readonly<Record<string, unknown>>;
}

/** The only way that text from a schema enters generated code. */
export const literal = (text: string): string => JSON.stringify(text);

/** Names the items `prefix0`, `prefix1` and so on, for a program's scope. */
export function numbered(prefix: string, items: readonly unknown[]): Record<string, unknown> {
  return Object.fromEntries(items.map((item, index) => [prefix + index, item]));
}

/**
 * Converts messages in one direction. Each type gets a function of its own, as in protobufjs itself: a shared
 * loop over the fields would make every property access a slow, megamorphic one.
 */
export abstract class Converters<From> {
  protected readonly structs: StructValues;
  private readonly maxDepth: number;
  private readonly byType = new Map<Type, (from: From, depth: number) => unknown>();

  constructor(protected readonly options: ValueOptions) {
    this.maxDepth = options.maxDepth ?? DEFAULT_MAX_DEPTH;
    this.structs = new StructValues(this.maxDepth);
  }

  message(type: Type): (from: From, depth: number) => unknown {
    let convert = this.byType.get(type);
    if (!convert) this.byType.set(type, (convert = this.wellKnown(type) ?? this.fields(type)));
    return convert;
  }

  protected abstract wellKnown(type: Type): ((from: From, depth: number) => unknown) | undefined;
  protected abstract program(type: Type): Program;

  protected keyOf(field: Field): string {
    return keyOf(field, this.options.keepCase);
  }

  protected fields(type: Type): (from: From, depth: number) => unknown {
    // On first use, which also ends the recursion of a type that holds itself.
    let compiled: ((from: From, depth: number) => unknown) | undefined;
    return (from, depth) => (compiled ??= this.compile(type))(from, depth);
  }

  private compile(type: Type): (from: From, depth: number) => unknown {
    const { prologue = '', steps, epilogue = '', scope } = this.program(type);
    const keys = type.fieldsArray.map((field) => this.keyOf(field));
    const names = { ...scope, keys, inField, tooDeep, maxDepth: this.maxDepth };
    const source = `'use strict';
      const { ${Object.keys(names).join(', ')} } = scope;
      return (from, depth) => {
        ${prologue}
        if (depth > maxDepth) throw tooDeep(maxDepth);
        const to = {};
        let at = 0;
        try {
          ${steps.map((step, index) => `at = ${index}; { ${step} }`).join('\n')}
        } catch (error) {
          throw inField(error, keys[at]);
        }
        ${epilogue}
        return to;
      };`;
    return new Function('scope', source)(names);
  }
}
