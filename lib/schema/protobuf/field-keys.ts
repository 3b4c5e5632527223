import { type Field, Type, util } from 'protobufjs';

/** A field's names as a key: in lowerCamelCase, as declared, and in ProtoJSON. No two fields of a message share one of a kind. */
type Keys = Record<KeyStyle, string>;
export type KeyStyle = 'camel' | 'declared' | 'json';

const keysByField = new WeakMap<Field, Keys>();
const ownersByType = new WeakMap<Type, Partial<Record<KeyStyle, Map<string, Field>>>>();

/** The key that a field has in decoded messages. An extension's is its full name in brackets, as in ProtoJSON. */
export function keyOf(field: Field, keepCase = false): string {
  return keyIn(keepCase ? 'declared' : 'camel', field);
}

export function keyIn(style: KeyStyle, field: Field): string {
  if (!keysByField.has(field)) assignKeys((field.parent as Type).fieldsArray);
  return keysByField.get(field)![style];
}

function assignKeys(fields: readonly Field[]): void {
  const all = fields.map(naturalKeys);
  for (const style of ['camel', 'json'] as const) {
    // proto2 allows foo_bar beside fooBar.
    const taken = all.map((keys) => keys[style]);
    for (const keys of all)
      if (taken.indexOf(keys[style]) !== taken.lastIndexOf(keys[style])) keys[style] = keys.declared;
  }
  fields.forEach((field, index) => keysByField.set(field, all[index]));
}

function naturalKeys({ name, jsonName = name, declaringField, resolvedType }: Field): Keys {
  if (declaringField) {
    const key = `[${declaringField.fullName.slice(1)}]`;
    return { camel: key, declared: key, json: key };
  }
  // A descriptor has a group's field name in lower case. Our descriptors keep the original spelling in the JSON name.
  const isGroup = resolvedType instanceof Type && (resolvedType as { group?: boolean }).group;
  const declared = isGroup && jsonName.toLowerCase() === name ? jsonName : name;
  return { camel: util.jsonName(declared), declared, json: jsonName };
}

/** The field that each key fills. One field's `json_name` may be another's name, so the keys of `style` come first. */
export function fieldsByKey(type: Type, style: KeyStyle): ReadonlyMap<string, Field> {
  const byStyle = ownersByType.get(type) ?? {};
  ownersByType.set(type, byStyle);
  if (byStyle[style]) return byStyle[style];
  const owners = (byStyle[style] = new Map<string, Field>());
  const claim = (key: string, field: Field): unknown => owners.has(key) || owners.set(key, field);
  for (const each of [style, 'declared', 'camel', 'json'] as const)
    for (const field of type.fieldsArray) claim(keyIn(each, field), field);
  for (const field of type.fieldsArray.filter(({ declaringField }) => !declaringField)) {
    claim(util.camelCase(field.name), field);
    if (field.delimited) claim(field.name.toLowerCase(), field);
  }
  return owners;
}

/** Every key that fills a field, with its own key in `style` first. */
export function spellingsOf(field: Field, style: KeyStyle = 'json'): string[] {
  return [...fieldsByKey(field.parent as Type, style)].flatMap(([key, owner]) =>
    owner === field ? key : [],
  );
}
