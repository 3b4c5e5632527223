import { type Enum, type Field, type OneOf, type Type, util } from 'protobufjs';
import { quote } from '../../../support/quote';
import { integerFromText } from '../../number-text';
import { checkInt32 } from '../../scalars';
import { inField, isRecord, kindOf, mismatch, ValueError } from '../../value-error';
import { fieldsByKey, type KeyStyle } from '../field-keys';
import { isClosed, isProto3Optional, jsonNameOf, wellKnownName } from '../fields';

// Checks that compiled encoders call, because they are too long to write into the generated source.

/** Whether a map is given as a `Map`, rather than as an object. */
export function isMapObject(value: unknown): boolean {
  if (isRecord(value)) return false;
  if (kindOf(value) === 'Map') return true;
  throw mismatch('an object or a Map', value);
}

export function enumCheck(enumeration: Enum): (value: unknown) => number {
  const entries = Object.entries(enumeration.values);
  const jsonEntries = entries.map(([name, number]) => [jsonNameOf(enumeration, name), number] as const);
  const numbers = new Map<unknown, number>([...jsonEntries, ...entries]);
  if (wellKnownName(enumeration) === 'NullValue') numbers.set(null, 0);
  const isOpen = !isClosed(enumeration);
  const byNumber = (value: unknown): number => {
    const number = typeof value === 'string' ? value : integerFromText(value);
    if (typeof number === 'number' && (isOpen || enumeration.valuesById[number] !== undefined))
      return checkInt32(number);
    throw mismatch(`one of ${Object.keys(enumeration.values).slice(0, 20).join(', ')}`, value);
  };
  return (value) => numbers.get(value) ?? byNumber(value);
}

export function eitherSpelling(value: unknown, other: unknown, otherKey: string): unknown {
  if (value === undefined || other === value) return other;
  throw new ValueError(`is given twice, also as ${quote(otherKey)}`);
}

export function oneofConflict(otherKey: string, oneof: OneOf): ValueError {
  return new ValueError(`cannot be set beside ${otherKey}: both belong to the oneof ${oneof.name}`);
}

/** The keys that name the oneof itself, except those that a field already uses. */
export function oneofKeys(oneof: OneOf, style: KeyStyle): string[] {
  if (isProto3Optional(oneof.fieldsArray[0])) return [];
  const fields = fieldsByKey(oneof.parent as Type, style);
  return [...new Set([util.jsonName(oneof.name), oneof.name])].filter((key) => !fields.has(key));
}

const isCase = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && ('case' in value || '$case' in value);

/** Reads a oneof given as protobuf-es's `{ case, value }`, or as ts-proto's `{ $case, … }`. */
export function chosenMember(
  given: unknown,
  key: string,
  oneof: OneOf,
  style: KeyStyle,
): { field: Field; value: unknown; key: string } | undefined {
  const memberNamed = (name: unknown): Field | undefined => {
    const field = fieldsByKey(oneof.parent as Type, style).get(name as string);
    return field?.partOf === oneof ? field : undefined;
  };
  const refuse = (reason: string): unknown => inField(new ValueError(reason), key);
  if (!isCase(given)) {
    const nested = isRecord(given) ? Object.keys(given).find(memberNamed) : undefined;
    if (nested === undefined) return undefined;
    throw refuse(`is a oneof; give ${quote(nested)} in its place, or write { case, value }`);
  }
  const name = given.case ?? given.$case;
  if (name == null && given.value === undefined) return undefined;
  const field = memberNamed(name);
  if (!field) throw inField(mismatch(`a case that is one of ${oneof.oneof.join(', ')}`, name), key);
  const value = 'value' in given ? given.value : given[name as string];
  if (value === undefined) throw refuse(`has the case ${quote(name as string)}, but no value`);
  return { field, value, key };
}

/** For the `strict` option. */
export function keysCheck(type: Type, style: KeyStyle): (message: Record<string, unknown>) => void {
  const fields = fieldsByKey(type, style);
  const oneofs = new Set(type.oneofsArray.flatMap((oneof) => oneofKeys(oneof, style)));
  return (message) => {
    const unknown = Object.keys(message).find(
      (key) => !fields.has(key) && message[key] !== undefined && !(oneofs.has(key) && isCase(message[key])),
    );
    if (unknown !== undefined) throw new ValueError(`unknown key ${quote(unknown)}`);
  };
}
