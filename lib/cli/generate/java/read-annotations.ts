import type {
  JavaClassAnnotations,
  JavaFieldAnnotations,
} from '../../../schema/java/definition/declarations';
import { NAMINGS } from '../../../schema/java/definition/field-naming';
import { type Annotation, type AnnotationValue, type ClassMember, isSent } from './class-file';
import type { ClassPath } from './class-path';

const JACKSON = 'com.fasterxml.jackson.annotation';
const [FIELD, OLD_FIELD] = ['2', ''].map((version) => `com.alibaba.fastjson${version}.annotation.JSONField`);
const TYPES = ['', '2'].map((version) => `com.alibaba.fastjson${version}.annotation.JSONType`);
const TIME = /Ljava\/(time\/|sql\/|util\/Date;)/;

/** What the annotations of a class and of its ancestors say together. */
interface ClassSettings {
  naming?: string;
  format?: string;
  /** `ignores` and `includes` list fields by their names on the wire. */
  ignores?: readonly string[];
  includes?: readonly string[];
}

const textOf = (value: AnnotationValue | undefined): string | undefined =>
  typeof value === 'string' && value !== '' ? value : undefined;
const listOf = <Item = string>(value: AnnotationValue | undefined): Item[] | undefined =>
  Array.isArray(value) && value.length > 0 ? value : undefined;
const jacksonFormat = ({ pattern, shape }: Annotation['values']): string | undefined =>
  textOf(pattern) ?? (shape === 'NUMBER' ? 'millis' : undefined);

/** Reads a class's annotations as fastjson2 does. Returns only what differs from its superclass. */
export function readAnnotations(classPath: ClassPath, name: string): JavaClassAnnotations | undefined {
  const parent = classPath.headers.get(name)?.parents[0] ?? '';
  const [inherited, naming] = [fieldsOf(classPath, parent), settingsOf(classPath, name).naming];
  const changed = [...fieldsOf(classPath, name)].filter(
    ([field, said]) => JSON.stringify(said) !== JSON.stringify(inherited.get(field) ?? {}),
  );
  const typeName = typeNameOf(classPath, name);
  const annotations = {
    ...(naming !== settingsOf(classPath, parent).naming && { naming }),
    ...(typeName !== undefined && { typeName }),
    ...(changed.length > 0 && { fields: Object.fromEntries(changed) }),
  };
  return Object.keys(annotations).length > 0 ? annotations : undefined;
}

/** Reads the annotations of every field, including inherited ones, because the class's settings apply to those too. */
function fieldsOf(classPath: ClassPath, name: string): Map<string, JavaFieldAnnotations> {
  const settings = settingsOf(classPath, name);
  const lineage = new Set([name]);
  for (const each of lineage) lineage.add(classPath.headers.get(each)?.parents[0] ?? name);
  const fields = [...lineage].reverse().flatMap((each) => classPath.find(each)?.fields.filter(isSent) ?? []);
  return new Map(fields.map((field) => [field.name, annotationsOf(field, settings)]));
}

function annotationsOf(field: ClassMember, settings: ClassSettings): JavaFieldAnnotations {
  let name: string | undefined;
  let [format, ignore] = [settings.format, false];
  const aliases: string[] = [];
  // fastjson2's own annotation outranks the others.
  const ranked = [...field.annotations].sort((a, b) => Number(a.type === FIELD) - Number(b.type === FIELD));
  for (const { type, values } of ranked) {
    if (type === FIELD || type === OLD_FIELD) {
      name = textOf(values.name) ?? name;
      format = withQuotedT(textOf(values.format)?.trim()) ?? format;
      ignore ||= values.serialize === 0;
      aliases.push(...(listOf(values.alternateNames) ?? []));
    } else if (type === 'com.google.gson.annotations.SerializedName') {
      name = textOf(values.value) ?? name;
      aliases.push(...(listOf(values.alternate) ?? []));
    } else if (type === `${JACKSON}.JsonProperty`) {
      name ??= textOf(values.value);
      ignore = values.access === 'WRITE_ONLY';
    } else if (type === `${JACKSON}.JsonIgnore`) ignore = values.value !== 0;
    else if (type === `${JACKSON}.JsonFormat`) format = jacksonFormat(values) ?? format;
    else if (type === `${JACKSON}.JsonAlias`) aliases.push(...(listOf(values.value) ?? []));
  }
  const wireName = name ?? NAMINGS.get(settings.naming ?? '')?.(field.name) ?? field.name;
  ignore ||= settings.ignores?.includes(wireName) || settings.includes?.includes(wireName) === false;
  return {
    ...(name !== undefined && { name }),
    ...(aliases.length > 0 && { aliases }),
    ...(format !== undefined && TIME.test(field.signature) && { format }),
    ...(ignore && { ignore }),
  };
}

/** Quotes the `T` of an ISO 8601 pattern. `@JSONField` accepts it unquoted, but `DateTimeFormatter` does not. */
const withQuotedT = (format: string | undefined): string | undefined =>
  format?.includes("'T'") ? format : format?.replaceAll('T', "'T'");

function settingsOf(classPath: ClassPath, name: string): ClassSettings {
  const settings: ClassSettings = {};
  for (const { type, values } of inheritedAnnotations(classPath, name)) {
    if (type === `${JACKSON}.JsonIgnoreProperties`)
      settings.ignores = listOf(values.value) ?? settings.ignores;
    if (type === `${JACKSON}.JsonFormat`) settings.format = jacksonFormat(values) ?? settings.format;
    if (!TYPES.includes(type)) continue;
    const naming = textOf(values.naming) ?? '';
    settings.naming = NAMINGS.has(naming) ? naming : 'CamelCase';
    settings.format = textOf(values.format) ?? settings.format;
    settings.ignores = listOf(values.ignores) ?? settings.ignores;
    settings.includes = listOf(values.includes) ?? settings.includes;
  }
  return settings;
}

/** In the order that fastjson2 applies them: the superclass's, the interfaces', then its own. */
function inheritedAnnotations(classPath: ClassPath, name: string, seen = new Set<string>()): Annotation[] {
  if (seen.has(name)) return [];
  seen.add(name);
  const parents = classPath.headers.get(name)?.parents ?? [];
  return [
    ...parents.flatMap((each) => inheritedAnnotations(classPath, each, seen)),
    ...(classPath.find(name)?.annotations ?? []),
  ];
}

/** Finds a class's type name: in its own annotation, or else in an ancestor's list of subclasses. */
function typeNameOf(classPath: ClassPath, name: string): string | undefined {
  const own = classPath
    .find(name)!
    .annotations.map(({ type, values }) =>
      TYPES.includes(type)
        ? textOf(values.typeName)
        : type === `${JACKSON}.JsonTypeName`
          ? textOf(values.value)
          : undefined,
    );
  const listed = inheritedAnnotations(classPath, name).map(({ type, values }) => {
    const subtypes = type === `${JACKSON}.JsonSubTypes` ? (listOf<Annotation>(values.value) ?? []) : [];
    const entry = subtypes.find((each) => each.values.value === name);
    const isListed = entry !== undefined || (TYPES.includes(type) && listOf(values.seeAlso)?.includes(name));
    return isListed ? (textOf(entry?.values.name) ?? name.replace(/.*[.$]/, '')) : undefined;
  });
  return [...own, ...listed].find(Boolean);
}
