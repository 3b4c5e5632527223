import { checkDate } from '../../dates';
import { booleanFromKey } from '../../map-keys';
import { integerFromText, numberFromText } from '../../number-text';
import {
  checkBoolean,
  checkBytes,
  checkInt32,
  checkInteger,
  checkLong,
  checkNumber,
  checkString,
} from '../../scalars';
import { isRecord, mismatch } from '../../value-error';
import { CHARS, type JavaType, type ScalarKind, type TypeOfKind } from '../definition/java-type';
import { isSqlDate } from '../definition/jdk-classes';

/** Checks a value for each scalar type, and gives its one JavaScript form; longs are left as a number or a bigint. */
export const SCALAR_CHECKS: Record<ScalarKind, (value: unknown) => unknown> = {
  boolean: checkBoolean,
  byte: (value) => checkInteger(value, -128, 127),
  short: (value) => checkInteger(value, -32_768, 32_767),
  int: checkInt32,
  long: (value) => checkLong(value),
  float: (value) => checkNumber(value, true),
  double: (value) => checkNumber(value),
  bytes: checkBytes,
  string: checkString,
  char(value) {
    if (typeof value !== 'string' || value.length !== 1) throw mismatch('one character', value);
    return value;
  },
  date: checkDate,
};

export function isScalar(type: JavaType): type is JavaType & { kind: ScalarKind } {
  return type.kind in SCALAR_CHECKS;
}

export function checkConstant(value: unknown, { constants }: TypeOfKind<'enum'>): string {
  if (constants.includes(value as string)) return value as string;
  // Also accept `{ name }`, which is how a constant arrives inside an undeclared class.
  if (isRecord(value) && constants.includes(value.name as string)) return value.name as string;
  throw mismatch(`one of ${constants.slice(0, 20).join(', ')}`, value);
}

/** Whether a map with keys of this type is a plain object, rather than a `Map`. */
export function isTextKey({ kind, name }: JavaType): boolean {
  if (kind === 'value') return !isSqlDate(name);
  return ['string', 'char', 'enum', 'long', 'int', 'short', 'byte', 'boolean'].includes(kind);
}

/** The key that an object's property name stands for. */
export function keyFromText(text: string, { kind }: JavaType): unknown {
  if (kind === 'boolean') return booleanFromKey(text);
  if (kind === 'int' || kind === 'short' || kind === 'byte') return integerFromText(text);
  return kind === 'float' || kind === 'double' ? numberFromText(text) : text;
}

const NUMBER_KINDS = new Set(['byte', 'short', 'int', 'long', 'float', 'double']);

export const isNumber = ({ kind }: JavaType): boolean => NUMBER_KINDS.has(kind);

/**
 * Whether a name is in capitals, like a Java constant. Nothing else distinguishes an undeclared enum from a
 * class whose only field is `name`.
 */
export function looksLikeConstant(name: unknown): name is string {
  return typeof name === 'string' && /^[A-Z][A-Z\d_]*$/.test(name);
}

/**
 * Names the reader's or writer's method for a field of this type. Strings and longs are common, so they have
 * small methods that V8 can inline.
 */
export function quickMethodFor(type: JavaType): 'string' | 'long' | 'value' {
  if (type.kind === 'long') return 'long';
  return type.kind === 'string' && type !== CHARS ? 'string' : 'value';
}
