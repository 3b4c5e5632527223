import { quote } from '../../../../support/quote';
import { isRecord, kindOf, mismatch, ValueError } from '../../../value-error';
import { type JavaType, STRING } from '../../definition/java-type';
import type { JavaTypes } from '../../definition/java-types';
import { origins } from '../origins';

/** Chooses the Java type for a value that is declared as `Object`. */
export function guessType(value: unknown, types: JavaTypes): JavaType {
  if (typeof value === 'string') return STRING;
  if (typeof value === 'boolean') return types.of('boolean');
  if (typeof value === 'bigint') return types.of('long');
  if (typeof value === 'number') {
    if (Object.is(value | 0, value)) return types.of('int');
    return types.of(Number.isSafeInteger(value) && value !== 0 ? 'long' : 'double');
  }
  const remembered = typeof value === 'object' ? origins.get(value!)?.type : undefined;
  if (remembered) return remembered;
  if (ArrayBuffer.isView(value)) return types.of('byte[]');
  if (isRecord(value)) return types.of('java.util.Map');
  const kind = kindOf(value);
  if (kind === 'Array') return types.of('java.util.List');
  if (kind === 'Set' || kind === 'Map' || kind === 'Date') return types.of(`java.util.${kind}`);
  throw mismatch('a value that Java can hold', value);
}

/**
 * Finds the enum that implements the declared interface and has this constant. Returns undefined if no
 * declared enum implements it. Throws if none of them has the constant, or if several do.
 */
export function enumBehind({ name }: JavaType, constant: string, types: JavaTypes): JavaType | undefined {
  const enums = types.enumsBehind(name);
  const fitting = enums.filter(({ constants }) => constants.includes(constant));
  if (enums.length === 0 || fitting.length === 1) return fitting[0];
  const names = (fitting.length > 0 ? fitting : enums).slice(0, 10).map((each) => each.name);
  if (fitting.length === 0) throw mismatch(`a constant of ${names.join(' or ')}`, constant);
  throw new ValueError(
    `${quote(constant)} is a constant of ${names.join(' and of ')}; name the enum, as in { $class, $value }`,
  );
}
