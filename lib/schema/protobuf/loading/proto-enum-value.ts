import { Enum, Namespace, type ReflectionObject } from 'protobufjs';
import { setOwn } from '../../value-error';
import { replaceInCode } from './source-encoding';

// protobufjs drops an enum value named `__proto__`, and uses the next value as the default. So we rename that value
// while protobufjs reads the schema.

const PROTO = '__proto__';
const STAND_IN = '__proto__nestjs_triple__';
/** Matches only at the start of a statement, so that a field with this name is not renamed. */
const DECLARATION = /__proto__(?<=(?:^|[{};/])[ \t]*__proto__)(?=\s*=)/m;

export interface EnumDescriptor {
  name: string;
  value: { name: string }[];
}

export interface MessageDescriptor {
  name: string;
  nestedType: MessageDescriptor[];
  enumType: EnumDescriptor[];
}

export function renameProtoInText(text: string): string {
  return text.includes(PROTO) ? replaceInCode(text, DECLARATION, STAND_IN) : text;
}

export function renameProtoInDescriptors(enums: EnumDescriptor[], messages: MessageDescriptor[]): void {
  for (const value of enums.flatMap((each) => each.value)) if (value.name === PROTO) value.name = STAND_IN;
  for (const { enumType, nestedType } of messages) renameProtoInDescriptors(enumType, nestedType);
}

/** Restores the name of each renamed value, and keeps the order of the values. */
export function restoreValues(object: ReflectionObject): void {
  if (object instanceof Namespace) object.nestedArray.forEach(restoreValues);
  if (!(object instanceof Enum && STAND_IN in object.values)) return;
  const { values, valuesById, comments, valuesOptions } = object;
  for (const [name, number] of Object.entries(values)) {
    delete values[name];
    setOwn(values, name === STAND_IN ? PROTO : name, number);
    if (valuesById[number] === STAND_IN) valuesById[number] = PROTO;
  }
  for (const byName of [comments, valuesOptions ?? {}]) setOwn(byName, PROTO, byName[STAND_IN]);
}
