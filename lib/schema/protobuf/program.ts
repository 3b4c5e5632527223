import { type Field, types } from 'protobufjs';
import { isMessage } from './fields';

/** The wire types: https://protobuf.dev/programming-guides/encoding/#structure */
export const [VARINT, FIXED64, DELIMITED, START_GROUP, END_GROUP] = [0, 1, 2, 3, 4];

export const tagOf = (number: number, wireType: number): number => number * 8 + wireType;

/** The wire type of one value of a scalar type, or of a field. */
export function wireTypeOf(what: Field | string): number {
  if (typeof what === 'string') return (types.basic as Record<string, number>)[what];
  if (isMessage(what.resolvedType)) return what.delimited && !what.map ? START_GROUP : DELIMITED;
  return what.resolvedType ? VARINT : wireTypeOf(what.type);
}

export const isPackable = (field: Field): boolean =>
  field.repeated && ![DELIMITED, START_GROUP].includes(wireTypeOf(field));

/**
 * The source of one function, and the values that it uses. Each message type gets functions of its own, as in
 * protobufjs itself: a shared loop over the fields would make every property access a slow, megamorphic one.
 */
export class Program {
  private readonly names = new Map<unknown, string>();

  /** Makes a value available to the source, and returns its variable name. */
  readonly use = (value: unknown): string => {
    if (!this.names.has(value)) this.names.set(value, `$${this.names.size}`);
    return this.names.get(value)!;
  };

  compile<Run>(source: string): Run {
    const body = `'use strict'; const [${[...this.names.values()]}] = values; return ${source.trim()};`;
    return new Function('values', body)([...this.names.keys()]);
  }
}

/** Holds a function that is built on first use. This also lets a message type refer to itself. */
export function lazily<Run extends (...args: never[]) => unknown>(build: () => Run): { run: Run } {
  const holder = { run: ((...args) => (holder.run = build())(...args)) as Run };
  return holder;
}
