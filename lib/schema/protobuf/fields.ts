import {
  type Enum,
  type Field,
  type FieldBase,
  Namespace,
  ReflectionObject,
  type Root,
  Type,
  util,
} from 'protobufjs';

export function protoNameOf(field: FieldBase): string {
  return field.protoName ?? field.name;
}

export function isClosed(enumeration: Enum): boolean {
  return (enumeration as unknown as { _features: { enum_type?: string } })._features.enum_type === 'CLOSED';
}

/** The key that a field has in decoded messages. An extension's is its full name in brackets, as in ProtoJSON. */
export function keyOf(field: Field, keepCase = false): string {
  const { declaringField: extension } = field;
  if (extension) return `[${extension.fullName.slice(1).replace(/[^.]+$/, protoNameOf(extension))}]`;
  return keepCase ? protoNameOf(field) : util.jsonName(protoNameOf(field));
}

/** Every key that a field may be given under. */
export function spellingsOf(field: Field): string[] {
  if (field.declaringField) return [keyOf(field)];
  return [keyOf(field), protoNameOf(field), field.jsonName ?? field.name, field.name];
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

export function isLongType(type: string): boolean {
  return type.endsWith('64');
}

export function isUnsignedType(type: string): boolean {
  return type.startsWith('u') || type.startsWith('fixed');
}

/** Unlike `lookup`, it is exact and caches nothing, so a peer may choose the name. */
export function findByFullName(root: Root, name: string): ReflectionObject | undefined {
  let found: ReflectionObject | null = root;
  for (const part of name.split('.')) found = found instanceof Namespace ? found.get(part) : null;
  return found instanceof ReflectionObject ? found : undefined;
}
