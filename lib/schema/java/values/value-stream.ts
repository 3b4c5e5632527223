import type { TransportLogger } from '../../../support/logger';
import type { ValueOptions } from '../../value-options';
import type { JavaType } from '../definition/java-type';
import type { JavaTypes } from '../definition/java-types';

/** What reading and writing the values of one definition needs. */
export interface ValueContext extends ValueOptions {
  readonly types: JavaTypes;
  readonly maxDepth: number;
  /** Leave out the fields that were not sent, instead of giving them Java's defaults. */
  readonly keepsAbsent?: boolean;
  /** The classes of `java.time` that the peer's fastjson2 does not read as text, where its release is known. */
  readonly notAsText?: readonly string[];
  /** Of the client or server that uses the definition. */
  readonly logger?: TransportLogger;
}

/** Typed values, one after another: a call's arguments, or its result. */
export interface ValueInput {
  /** The type of the value just read, if it was declared as `Object` and its JavaScript form does not show it. */
  readonly hiddenType?: JavaType;
  read(type: JavaType): unknown;
}

export interface ValueOutput {
  /** In the generic form, which `$invoke` uses, objects travel as maps and enums as their names. */
  write(value: unknown, type: JavaType, isGeneric?: boolean): void;
}
