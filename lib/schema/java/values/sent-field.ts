import type { JavaType, TypeOfKind } from '../definition/java-type';

/** A field of a class, as one serialization carries it. */
export interface SentField {
  /** The field's name in Java and in JavaScript. An annotation may give it another `wireName`. */
  readonly name: string;
  readonly wireName: string;
  /** Further names that it is read under. */
  readonly aliases?: readonly string[];
  readonly type: JavaType;
  /** It is never sent. */
  readonly isIgnored?: boolean;
  /** It is left out where it is null. */
  readonly omitsNull?: boolean;
}

/** A declared class's fields, in the order that they are written. */
export type SentFields = (type: TypeOfKind<'object'>) => readonly SentField[];

/** The key for Throwable's `detailMessage`, used when an exception declares its own field of that name. */
export const INHERITED_MESSAGE = 'super.detailMessage';
