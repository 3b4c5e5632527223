import { FORMATS, isPrimitive, SCALARS, TIMES } from './scalars';

const COMMON = ['String', 'String', 'Long', 'Integer', 'int', 'long', 'boolean', 'BigDecimal'];
const WORDS = ['userName', 'id', 'amount', 'isVip', 'parentURL', 'a1', 'zipCode', 'xAxis', 'item', 'Title'];
export const NAMINGS = (
  'CamelCase CamelCase1x PascalCase SnakeCase KebabCase UpperCase LowerCase UpperCamelCaseWithSpaces ' +
  'UpperCamelCaseWithUnderScores UpperCamelCaseWithDashes UpperCamelCaseWithDots UpperCaseWithUnderScores ' +
  'UpperCaseWithDashes UpperCaseWithDots LowerCaseWithUnderScores LowerCaseWithDashes LowerCaseWithDots'
).split(' ');
export const RENAMERS = [
  (name) => `@JsonProperty("${name}")`,
  (name) => `@JSONField(name = "${name}")`,
  (name) => `@com.alibaba.fastjson.annotation.JSONField(name = "${name}")`,
  (name) => `@com.google.gson.annotations.SerializedName("${name}")`,
];
export const IGNORERS = [
  '@JsonIgnore',
  '@JSONField(serialize = false)',
  '@JsonProperty(access = JsonProperty.Access.WRITE_ONLY)',
];
export const FORMATTERS = [
  (format) => `@JsonFormat(pattern = "${format}")`,
  (format) => `@JSONField(format = "${format}")`,
];

export const scalar = (name) => ({ kind: 'scalar', name });
const VARIABLE = { kind: 'variable', name: 'T' };
export const ANY = { kind: 'any', name: 'Object' };

export function spell({ kind, name, item, key, arg }) {
  if (kind === 'array') return `${spell(item)}[]`;
  const args = [key, item, arg].filter(Boolean).map(spell);
  return args.length > 0 ? `${name}<${args.join(', ')}>` : name;
}

/** Puts `arg` where the type has the variable. */
export function bind(type, arg) {
  if (!type || type.kind === 'variable') return type && arg;
  return { ...type, item: bind(type.item, arg), arg: bind(type.arg, arg) };
}

/** A few classes and enums that refer to each other. The first class is the root. */
export function randomClasses(random) {
  const { chance, pick, times } = random;
  const enums = times(1, 2, (index) => ({
    kind: 'enum',
    name: `E${index}`,
    constants: ['A', 'B', 'C'].map((letter) => `${letter}_${index}`),
    isCode: chance(50),
    hasBody: chance(20),
  }));
  const classes = times(2, 5, (index) => ({ name: `C${index}`, isGeneric: chance(25), isCode: chance(25) }));
  let fieldCount = 0;

  const typeOfClass = (model, scope) => ({
    kind: 'class',
    name: model.name,
    model,
    arg: model.isGeneric ? argument(scope) : undefined,
  });

  function argument(scope) {
    const plain = classes.filter(({ isGeneric }) => !isGeneric);
    if (scope?.isGeneric && chance(50)) return VARIABLE;
    if (plain.length > 0 && chance(50)) return typeOfClass(pick(plain));
    return chance(25) ? pick(enums) : scalar(pick(['String', 'Long', 'BigDecimal', 'Integer']));
  }

  function single(scope, mayBePrimitive) {
    if (scope.isGeneric && chance(30)) return VARIABLE;
    if (chance(40)) return typeOfClass(pick(classes), scope);
    if (chance(25)) return pick([...enums, ANY, { kind: 'interface', name: 'Code' }]);
    const name = pick(chance(60) ? COMMON : Object.keys(SCALARS));
    return isPrimitive(name) && !mayBePrimitive ? scalar('Long') : scalar(name);
  }

  function fieldType(scope, depth = 0) {
    if (chance(depth === 0 ? 60 : 85)) return single(scope, depth === 0);
    const item = fieldType(scope, depth + 1);
    const form = pick(['list', 'list', 'list', 'set', 'map', 'array']);
    if (form === 'map') {
      const key = pick([scalar('String'), scalar('Long'), scalar('Integer'), enums[0]]);
      return { kind: form, name: 'Map', key, item };
    }
    if (form === 'set' && !item.item && item.name !== 'byte[]') return { kind: form, name: 'Set', item };
    const isErased = item.item || item.arg || item.kind === 'variable';
    return form === 'array' && !isErased ? { kind: form, item } : { kind: 'list', name: 'List', item };
  }

  function field(scope) {
    const [type, number] = [fieldType(scope), fieldCount++];
    const name = pick(WORDS) + number;
    if (type.name in TIMES && chance(50)) {
      const format = pick(Object.keys(FORMATS));
      return { name, type, annotation: pick(FORMATTERS)(format), time: FORMATS[format] };
    }
    if (type.name === 'String' && chance(15))
      return { name: `secret${number}`, type, annotation: pick(IGNORERS) };
    const renamed = `${pick(['is_', 'x-', 'Z', 'a_b', '名'])}${number}`;
    return { name, type, annotation: chance(20) ? pick(RENAMERS)(renamed) : '' };
  }

  classes.forEach((model, index) => {
    if (index > 0 && chance(50)) model.parent = typeOfClass(pick(classes.slice(0, index)), model);
    if (model.parent && chance(25)) model.parent.model.isAbstract = true;
    model.annotation = chance(15) ? `@JSONType(naming = PropertyNamingStrategy.${pick(NAMINGS)})` : '';
    model.fields = times(1, 5, () => field(model));
  });
  return { classes, enums, root: typeOfClass(classes[0]) };
}

export function sourceOf({ classes, enums }) {
  const declareEnum = ({ name, constants, isCode, hasBody }) =>
    `public enum ${name}${isCode ? ' implements Code' : ''} { ${constants.join(hasBody ? ' {}, ' : ', ')} }`;
  const declareClass = ({ name, annotation, isAbstract, isGeneric, isCode, parent, fields }) =>
    [
      `${annotation} public static ${isAbstract ? 'abstract ' : ''}class ${name}${isGeneric ? '<T>' : ''}`,
      `${parent ? `extends ${spell(parent)} ` : ''}implements ${isCode ? 'Code' : 'Serializable'} {`,
      ...(parent ? [] : ['  public int serial;']),
      ...fields.map((field) => `  ${field.annotation} public ${spell(field.type)} ${field.name};`),
      '}',
    ].join('\n');
  const code = 'public interface Code extends Serializable {}';
  return [code, ...enums.map(declareEnum), ...classes.map(declareClass)].join('\n');
}
