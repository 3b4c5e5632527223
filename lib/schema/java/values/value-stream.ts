import type { ValueOptions } from '../../value-options';
import type { JavaType, JavaTypes } from '../definition/java-type';

/** What reading and writing the values of one definition needs. */
export interface ValueContext extends ValueOptions {
  readonly types: JavaTypes;
  readonly maxDepth: number;
}

/** Typed values, one after another: a call's arguments, or its result. */
export interface ValueInput {
  read(type: JavaType): unknown;
}

export interface ValueOutput {
  /** In the generic form, which `$invoke` uses, objects travel as maps and enums as their names. */
  write(value: unknown, type: JavaType, isGeneric?: boolean): void;
}
