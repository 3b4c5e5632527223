import {
  type Enum,
  type Field,
  type FieldBase,
  Namespace,
  type OneOf,
  ReflectionObject,
  type Root,
  Type,
} from 'protobufjs';

export { keyOf } from './field-keys';

/** Unlike `instanceof`, this also works for the types of proto-loader's copy of protobufjs. */
export function isMessage(type: Type | Enum | null): type is Type {
  return type !== null && 'fieldsArray' in type;
}

export function isClosed(enumeration: Enum): boolean {
  return featuresOf(enumeration).enum_type === 'CLOSED';
}

/** Whether a string field must hold valid UTF-8, as all but proto2's do. */
export function verifiesUtf8(field: Field): boolean {
  return featuresOf(field).utf8_validation === 'VERIFY';
}

function featuresOf(object: ReflectionObject): Record<string, string | undefined> {
  return (object as unknown as { _features: Record<string, string> })._features;
}

/** A proto3 `optional` field is the only member of a hidden oneof. */
export function isProto3Optional(field?: FieldBase): boolean {
  return field?.options?.proto3_optional === true;
}

/** The field's oneof, if it has other members. The hidden oneof of a proto3 `optional` field has none. */
export function sharedOneofOf({ partOf }: Field): OneOf | undefined {
  return partOf && partOf.oneof.length > 1 ? partOf : undefined;
}

/** The name that an enum's value has in JSON: its own, unless an option gives another. */
export function jsonNameOf({ valuesOptions }: Enum, name: string): string {
  return valuesOptions?.[name]?.['(pb.enumvalue.json).string'] ?? name;
}

/** Whether a decoded message leaves the field out when it is unset, rather than giving its default. */
export function isOptional(field: Field): boolean {
  return !field.repeated && !field.map && (Boolean(field.hasPresence) || field.resolvedType instanceof Type);
}

/** The part of a well-known type's name after `google.protobuf.`; nothing for other types. */
export function wellKnownName(type: Type | Enum | null): string | undefined {
  return type?.parent?.fullName === '.google.protobuf' ? type.name : undefined;
}

export function isWrapper(type: Type): boolean {
  return /^(Double|Float|U?Int(32|64)|Bool|String|Bytes)Value$/.test(wellKnownName(type) ?? '');
}

/** Whether ProtoJSON writes the type as one string. */
export function isTextual(type: Type): boolean {
  return ['Timestamp', 'Duration', 'FieldMask'].includes(wellKnownName(type) ?? '');
}

/** Whether ProtoJSON writes the type as something other than an object of its fields. */
export function hasOwnJsonForm(type: Type): boolean {
  return (
    isWrapper(type) ||
    isTextual(type) ||
    ['Any', 'Struct', 'Value', 'ListValue'].includes(wellKnownName(type) ?? '')
  );
}

export function isLongType(type: string): boolean {
  return type.endsWith('64');
}

/** The method of `WireReader` and `WireWriter` for a 64-bit type. */
export function longFormOf(type: string): 'fixedLong' | 'zigzagLong' | 'varintLong' {
  if (type.includes('fixed')) return 'fixedLong';
  return type === 'sint64' ? 'zigzagLong' : 'varintLong';
}

export function isUnsignedType(type: string): boolean {
  return type.startsWith('u') || type.startsWith('fixed');
}

/** Unlike `lookup`, this matches only the full name and caches nothing, so it is safe for a name from a peer. */
export function findByFullName(root: Root, name: string): ReflectionObject | undefined {
  let found: ReflectionObject | null = root;
  for (const part of name.split('.')) found = found instanceof Namespace ? found.get(part) : null;
  return found instanceof ReflectionObject ? found : undefined;
}
