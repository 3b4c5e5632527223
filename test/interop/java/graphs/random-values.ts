import { ANY, bind, scalar, spell } from './random-classes';
import { isPrimitive, NULL, SCALARS, TIMES, valueOf } from './scalars';

const MAX_DEPTH = 4;
const KEYS = {
  String: ['a', 'b c', 'x.y', '7'].map((key) => valueOf(`"${key}"`, key)),
  Long: ['1', '-2', '1745678901234567890'].map((key) => valueOf(`${key}L`, key)),
  Integer: [0, 5, 70_000].map((key) => valueOf(`${key}`, key)),
};

/** Marks an array that is a set in Java, whose order does not count. */
export const sets = new WeakSet();

/** The type, then its parents. */
function lineage(type) {
  const { parent } = type.model;
  return [type, ...(parent ? lineage(bind(parent, type.arg)) : [])];
}

/** A value of the root class: as Java statements that build it, and in its JavaScript forms. */
export function randomValue(random, { classes, enums, root }, outerName) {
  const { chance, pick, times } = random;
  const [statements, made] = [[], []];
  /** The classes that are sent as an Object, so that no declaration may lead to them. */
  const unnamed = new Set();
  /** A generic object is shared with a place that lacks its type argument. A program would have to tag its members. */
  let needsTags = false;

  const fits = (type, declared) => {
    if (declared.kind === 'any') return type.kind === 'class';
    if (type.kind !== 'class') return spell(type) === spell(declared);
    const test = (each) =>
      declared.kind === 'interface' ? each.model.isCode : spell(each) === spell(declared);
    return lineage(type).some(test);
  };

  function open(type, creation, empty) {
    const value = { type, ...valueOf(`v${made.length}`, empty(), empty()) };
    statements.push(`var ${value.code} = ${creation};`);
    made.push(value);
    return value;
  }

  function constant({ name, constants }, declared) {
    const chosen = pick(constants);
    if (declared.kind === 'any') unnamed.add(`${outerName}$${name}`);
    const tagged = { $class: `${outerName}$${name}`, $value: chosen };
    return valueOf(`${name}.${chosen}`, chosen, declared.kind === 'any' ? tagged : chosen);
  }

  function object(type, depth) {
    const value = open(type, `new ${type.name}()`, () => ({ serial: made.length + 1 }));
    statements.push(`${value.code}.serial = ${value.read.serial};`);
    for (const { model, arg } of lineage(type)) {
      for (const field of model.fields) {
        const declared = bind(field.type, arg);
        const member = field.time ? TIMES[declared.name](field.time) : anyOrNull(declared, depth + 1);
        statements.push(`${value.code}.${field.name} = ${member.code};`);
        [value.read[field.name], value.write[field.name]] = [member.read, member.write];
      }
    }
    return value;
  }

  function instance(declared, depth) {
    const shared = made.filter(({ type }) => fits(type, declared));
    const candidates = classes
      .filter(({ isAbstract }) => !isAbstract)
      .map((model) => {
        const raw = { kind: 'class', name: model.name, model, arg: model.isGeneric ? ANY : undefined };
        return model.isGeneric && givesArgument(declared, raw) ? { ...raw, arg: declared.arg } : raw;
      })
      .filter((type) => fits(type, declared));
    const isShared = shared.length > 0 && chance(depth < MAX_DEPTH ? 35 : 70);
    if (!isShared && (depth >= MAX_DEPTH || candidates.length === 0)) return NULL;
    const value = isShared ? pick(shared) : object(pick(candidates), depth);
    const { arg } = value.type;
    if (arg && arg !== ANY && !givesArgument(declared, value.type)) needsTags = true;
    if (declared.kind === 'any') unnamed.add(`${outerName}$${value.type.name}`);
    if (value.type.name !== declared.name)
      value.read.$class = value.write.$class = `${outerName}$${value.type.name}`;
    return value;
  }

  function collection(type, depth) {
    const shared = made.filter((each) => each.isFinished && fits(each.type, type));
    if (shared.length > 0 && chance(25)) return pick(shared);
    const isMap = type.kind === 'map';
    const size = depth >= MAX_DEPTH ? 0 : random.below(4);
    const creation = { list: 'ArrayList()', set: 'LinkedHashSet()', map: 'HashMap()' }[type.kind];
    const sized = `${spell(type.item)}[]`.replace('[]', `[${size}]`);
    const value = open(type, `new ${creation ?? sized}`, () => (isMap ? {} : []));
    if (type.kind === 'set') sets.add(value.read);
    const seen = new Set();
    times(size, size, (index) => {
      const key = isMap
        ? type.key.kind === 'enum'
          ? constant(type.key, type.key)
          : pick(KEYS[type.key.name])
        : undefined;
      if (seen.has(key?.code)) return;
      const item = chance(5) ? NULL : any(type.item, depth + 1);
      if (type.kind === 'set' && (item === NULL || seen.has(item.code))) return;
      seen.add((key ?? item).code);
      if (type.kind === 'array') statements.push(`${value.code}[${index}] = ${item.code};`);
      else statements.push(`${value.code}.${isMap ? `put(${key.code}, ` : 'add('}${item.code});`);
      const at = isMap ? key.read : value.read.length;
      [value.read[at], value.write[at]] = [item.read, item.write];
    });
    value.isFinished = value.read.length !== 0 && seen.size > 0;
    return value;
  }

  function untyped(depth) {
    if (chance(40)) return instance(ANY, depth);
    if (chance(20)) return constant(pick(enums), ANY);
    const name = pick(['String', 'Integer', 'Boolean', 'Long', 'Double', 'BigDecimal']);
    const value = any(scalar(name), depth);
    const $class = `java.${name === 'BigDecimal' ? 'math' : 'lang'}.${name}`;
    return { ...value, write: { $class, $value: value.write } };
  }

  function any(type, depth) {
    if (type.kind === 'scalar') return pick(SCALARS[type.name]);
    if (type.kind === 'enum') return constant(type, type);
    if (type.kind === 'any') return untyped(depth);
    if (type.item) return collection(type, depth);
    const codes = enums.filter(({ isCode }) => isCode);
    const isConstant = type.kind === 'interface' && codes.length > 0 && chance(50);
    return isConstant ? constant(pick(codes), type) : instance(type, depth);
  }

  const anyOrNull = (type, depth) => (!isPrimitive(type.name) && chance(12) ? NULL : any(type, depth));
  const { code, read, write } = instance(root, 0);
  return {
    code: `${statements.join('\n')}\nreturn ${code};`,
    read,
    write: needsTags ? undefined : write,
    unnamed: [...unnamed],
  };
}

/** Whether the declared type says what a generic class's argument is. If not, that is an Object to every reader. */
const givesArgument = (declared, type) =>
  lineage({ ...type, arg: ANY }).some(({ name, arg }) => name === declared.name && arg === ANY);
