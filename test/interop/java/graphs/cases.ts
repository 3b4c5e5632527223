import { randomFrom } from './random';
import { FORMATTERS, IGNORERS, NAMINGS, randomClasses, RENAMERS, sourceOf, spell } from './random-classes';
import { randomValue } from './random-values';
import { DAY, FORMATS, isPrimitive, MILLISECOND, NULL, SCALARS, TIMES, valueOf } from './scalars';

export const PACKAGE = 'interop.graphs.api';
const SEED = process.env.FUZZ_SEED ?? 1;
const GRAPHS = Number(process.env.GRAPHS ?? 150);

/*
 * A case is a method that takes and returns `type`. `ours` and `theirs` are the members of its outer class, on our side
 * and on the peer's; among them is `create()`, which builds the sample. `read` is what we should get, and `write` is how
 * a program would build it.
 */
const members = (classes, code) => `${classes}\npublic static Object create() {\n${code}\n}`;

function graph(index) {
  const [random, name] = [randomFrom(`${SEED}/${index}`), `g${index}`];
  const model = randomClasses(random);
  const { code, ...value } = randomValue(random, model, `${PACKAGE}.${name.toUpperCase()}`);
  const source = members(sourceOf(model), code);
  return (
    value.read && { name, title: 'graph', type: spell(model.root), ours: source, theirs: source, ...value }
  );
}

/** A class with one field of interest, between two others. */
function row(field, code, { before = '', annotation = '' } = {}) {
  const declared = `${before}\n${annotation} public static class Row implements Serializable { public String a = "a"; ${field} public String z = "z"; }`;
  return members(declared, `Row row = new Row();\n${code}\nreturn row;`);
}
const rowOf = (type, { code }, options = {}) =>
  row(
    `${options.onField ?? ''} public ${type} ${options.name ?? 'f'};`,
    `row.${options.name ?? 'f'} = ${code};`,
    options,
  );
const forms = ({ read, write }, name = 'f') => ({
  read: { a: 'a', [name]: read, z: 'z' },
  write: write === undefined ? undefined : { a: 'a', [name]: write, z: 'z' },
});

function single(type, value, options = {}) {
  const source = rowOf(type, value, options);
  const title = `${options.annotation ?? ''}${options.onField ?? ''} ${type} = ${value.code}`.trim();
  return { title, ours: source, theirs: source, ...forms(value, options.name) };
}

const holding = (code, { read, write }) => valueOf(code, [read], [write]);
const listOf = (value) => holding(`new ArrayList<>(Arrays.asList(${value.code}))`, value);
const SIZE = 'public enum Size { SMALL, LARGE }';
const LARGE = valueOf('Size.LARGE', 'LARGE');

/** From Java to Java in fastjson2, since 2.0.52, this list arrives with one item. */
function listWithSharedAndNull() {
  const source = row(
    'public Row e; public List<Row> f;',
    'row.e = row; row.f = new ArrayList<>(Arrays.asList(row, null));',
  );
  const value = { a: 'a', z: 'z' };
  Object.assign(value, { e: value, f: [value, null] });
  return {
    title: 'a shared item before a null',
    ours: source,
    theirs: source,
    read: value,
    write: value,
    isAlwaysSent: true,
  };
}

/** Hessian's reader in Dubbo 3.2 miscounts what follows a UUID. Java sends these fields backwards, and so gets away with it. */
function sharedAfterUuid() {
  const [{ code, read: id }] = SCALARS.UUID;
  const source = row(
    'public List<UUID> e; public List<String> f, g;',
    `row.e = new ArrayList<>(List.of(${code})); row.f = row.g = new ArrayList<>(List.of("x"));`,
  );
  const shared = ['x'];
  const value = { a: 'a', e: [id], f: shared, g: shared, z: 'z' };
  return {
    title: 'a shared value after a UUID',
    ours: source,
    theirs: source,
    read: value,
    write: value,
    isAlwaysSent: true,
  };
}

/** A graph fails as a whole where Java cannot carry one part of it, so each part also has a case of its own. */
function singles() {
  const pen = SCALARS.String[1];
  const timestamp = (local, date) => ({
    code: `java.sql.Timestamp.valueOf("${local}")`,
    read: new Date(date),
  });
  const numbered = (annotation) =>
    `public enum Size { SMALL(10), LARGE(20); ${annotation} public final int code; Size(int code) { this.code = code; } }`;
  return [
    ...Object.entries(SCALARS).flatMap(([type, values]) => {
      const value = values.at(-1);
      const array = ['byte', 'char'].includes(type)
        ? []
        : [single(`${type}[]`, holding(`new ${type}[] {${value.code}}`, value))];
      const boxed = isPrimitive(type)
        ? []
        : [
            single(type, NULL),
            single(`List<${type}>`, holding(`new ArrayList<>(List.<${type}>of(${value.code}))`, value)),
          ];
      const nested = array.map(() =>
        single(
          `List<${type}[]>`,
          holding(`new ArrayList<>(List.<${type}[]>of(new ${type}[] {${value.code}}))`, holding('', value)),
        ),
      );
      return [single(type, value), ...array, ...nested, ...boxed];
    }),
    ...Object.entries(FORMATS).flatMap(([format, time], index) => {
      const onField = FORMATTERS[index % 2](format);
      return [
        ...Object.entries(TIMES).map(([type, at]) => single(type, at(time), { onField })),
        single('List<LocalDateTime>', listOf(TIMES.LocalDateTime(time)), { onField }),
      ];
    }),
    single('java.sql.Timestamp', timestamp('2024-01-02 11:04:05.123456789', '2024-01-02T03:04:05.123Z')),
    single('java.sql.Timestamp', timestamp('1900-06-01 00:00:00', '1900-05-31T15:54:17Z')),
    single('LocalDate', TIMES.LocalDate(DAY), { annotation: '@JSONType(format = "dd/MM/yyyy")' }),
    single('LocalDate', TIMES.LocalDate(DAY), { annotation: '@JsonFormat(pattern = "dd/MM/yyyy")' }),
    ...RENAMERS.map((rename) => single('String', pen, { onField: rename('user_name') })),
    single('String', pen, { onField: RENAMERS[0]('用户名') }),
    single('String', pen, { name: '用户名' }),
    listWithSharedAndNull(),
    sharedAfterUuid(),
    ...IGNORERS.map((onField) => single('String', pen, { onField, name: 'secret0' })),
    ...[
      '@JsonIgnoreProperties("secret0")',
      '@JSONType(ignores = "secret0")',
      '@JSONType(includes = {"a", "z"})',
    ].map((annotation) => single('String', pen, { annotation, name: 'secret0' })),
    ...NAMINGS.map((naming) =>
      single('String', pen, {
        annotation: `@JSONType(naming = PropertyNamingStrategy.${naming})`,
        name: 'homeURLOfUser2',
      }),
    ),
    ...['Long', 'int', 'Double', 'Boolean', 'BigDecimal', 'java.util.Date'].flatMap((type) =>
      [
        '@JsonFormat(shape = JsonFormat.Shape.STRING)',
        '@JsonFormat(shape = JsonFormat.Shape.NUMBER)',
        '@JSONField(format = "0.00")',
        '@com.fasterxml.jackson.databind.annotation.JsonSerialize(using = com.fasterxml.jackson.databind.ser.std.ToStringSerializer.class)',
      ].map((onField) => single(type, SCALARS[type].at(-2), { onField })),
    ),
    ...[
      numbered('@JsonValue'),
      numbered('@JSONField(value = true)'),
      'public enum Size { @JSONField(name = "s") SMALL, @JSONField(name = "l") LARGE }',
      'public enum Size { @JsonProperty("s") SMALL, @JsonProperty("l") LARGE }',
      `@JsonFormat(shape = JsonFormat.Shape.OBJECT) ${numbered('')}`,
    ].flatMap((before) =>
      [single('Size', LARGE, { before }), single('List<Size>', listOf(LARGE), { before })].map((each) => ({
        ...each,
        title: `${each.title} of ${before}`,
      })),
    ),
    ...['@JsonTypeName("circle")', '@JSONType(typeName = "circle")'].flatMap((annotation) =>
      ['Circle', 'Shape'].map((type) => {
        const before = `@JSONType(seeAlso = Circle.class) public static class Shape implements Serializable {}
          ${annotation} public static class Circle extends Shape { @JsonProperty("r") public long radius = 2; }`;
        return {
          ...single(type, valueOf('new Circle()', { radius: '2' }), { before }),
          write: undefined,
          title: `${annotation} as ${type}`,
        };
      }),
    ),
    single('Point', valueOf('new Point(3, "p")', { xAxis: 3, label: 'p' }), {
      before:
        'public record Point(@JsonProperty("x") int xAxis, @JSONField(name = "l") String label) implements Serializable {}',
    }),
  ].map((each, index) => ({ name: `s${index}`, type: 'Row', ...each }));
}

const cast = (value, ...types) =>
  Object.fromEntries(
    types.map((type) => [type, valueOf(`(${type.toLowerCase().replace('eger', '')}) ${value}`, value)]),
  );
const spelt = (text, ...types) =>
  Object.fromEntries(
    types.map((type) => [
      type,
      valueOf(
        { String: `"${text}"`, Long: `${text}L`, long: `${text}L` }[type] ?? `new ${type}("${text}")`,
        text,
      ),
    ]),
  );
const timesAt = (local, ...types) => Object.fromEntries(types.map((type) => [type, TIMES[type](local)]));

/** Each row is one value, as each of the types that can hold it. */
const SAME_VALUES = [
  {
    ...cast(1, 'int', 'Integer', 'Byte', 'short', 'double'),
    ...spelt('1', 'String', 'Long', 'BigDecimal'),
    Boolean: SCALARS.boolean[0],
  },
  { ...cast(70_000, 'int', 'Float'), ...spelt('70000', 'long', 'BigInteger', 'String') },
  spelt('1745678901234567890', 'long', 'String', 'BigDecimal', 'BigInteger'),
  { ...cast(1.5, 'float', 'Double'), ...spelt('1.5', 'String', 'BigDecimal') },
  { boolean: SCALARS.boolean[0], Boolean: SCALARS.boolean[0], ...spelt('true', 'String') },
  { char: SCALARS.char[0], ...spelt('x', 'String') },
  { Size: LARGE, ...spelt('LARGE', 'String') },
  { UUID: SCALARS.UUID[0], ...spelt(SCALARS.UUID[0].read, 'String') },
  {
    ...timesAt(
      MILLISECOND,
      'java.util.Date',
      'java.sql.Timestamp',
      'LocalDateTime',
      'Instant',
      'ZonedDateTime',
    ),
    ...spelt(`${TIMES['java.util.Date'](MILLISECOND).read.getTime()}`, 'Long'),
  },
  {
    ...timesAt(DAY, 'java.util.Date', 'java.sql.Date', 'LocalDate', 'LocalDateTime'),
    ...spelt('2024-01-02', 'String'),
  },
  {
    'List<Integer>': listOf(valueOf('5', 5)),
    'List<Long>': listOf(SCALARS.long[1]),
    'List<String>': listOf(valueOf('"5"', '5')),
    'Set<Long>': holding('new HashSet<>(List.of(5L))', SCALARS.long[1]),
    'long[]': holding('new long[] {5}', SCALARS.long[1]),
  },
];

function changed([ourType, ourValue], [theirType, theirValue]) {
  return {
    title: `our ${ourType} is their ${theirType} = ${theirValue.code}`,
    ours: rowOf(ourType, ourValue, { before: SIZE }),
    theirs: rowOf(theirType, theirValue, { before: SIZE }),
    ...forms(ourValue),
  };
}

/** The peer has a field on each side of `f` with the same object, so that any order of fields meets that first. */
function firstMetElsewhere(type, value) {
  const before = `${SIZE} public static class Box<T> implements Serializable { public T held; Box() {} Box(T held) { this.held = held; } }`;
  return {
    title: `${type} is first met in a field that we lack`,
    ours: rowOf(type, value, { before }),
    theirs: row(`public ${type} e, f, g;`, `row.e = row.f = row.g = ${value.code};`, { before }),
    ...forms(value),
  };
}

function drifts() {
  const mapOf = (key, { code, read }) =>
    valueOf(`new HashMap<>(Map.of(${key.code}, ${code}))`, { [key.read]: read });
  const boxed = ({ code, read }) => valueOf(`new Box<>(${code})`, { held: read });
  const [five, price] = [SCALARS.long[1], SCALARS.float[2]];
  const zeros = {
    int: SCALARS.int[0],
    long: SCALARS.long[0],
    double: SCALARS.double[0],
    boolean: SCALARS.boolean[1],
  };
  return [
    ...SAME_VALUES.map(Object.entries).flatMap((types) =>
      types.flatMap((ours) =>
        types.filter((theirs) => theirs !== ours).map((theirs) => changed(ours, theirs)),
      ),
    ),
    ...Object.entries(zeros).map((ours) => ({
      ...changed(ours, [ours[0] === 'boolean' ? 'Boolean' : 'Long', NULL]),
      isOneWay: true,
    })),
    ...Object.entries({ ...zeros, String: NULL, Size: NULL, 'List<Long>': NULL }).map(([type, zero]) => ({
      title: `they lack our ${type}`,
      ours: rowOf(type, zero, { before: SIZE }),
      theirs: row('', ''),
      ...forms(zero),
    })),
    ...Object.entries({
      Size: LARGE,
      'List<Size>': listOf(LARGE),
      'List<Float>': listOf(price),
      'Map<Long, String>': mapOf(five, SCALARS.String[1]),
      'Map<Size, Long>': mapOf(LARGE, five),
      'Box<Float>': boxed(price),
      'Box<Map<Integer, Long>>': boxed(mapOf(valueOf('3', 3), five)),
      'List<Box<Long>>': listOf(boxed(five)),
      BigDecimal: SCALARS.BigDecimal[1],
      'java.sql.Timestamp': TIMES['java.sql.Timestamp'](MILLISECOND),
    }).map(([type, value]) => firstMetElsewhere(type, value)),
    ...['@JSONField(alternateNames = "old")', '@JsonAlias("old")'].map((onField) => ({
      title: `${onField} for a field that they still call so`,
      ours: rowOf('long', five, { onField }),
      theirs: rowOf('long', five, { name: 'old' }),
      ...forms(five),
    })),
  ].map((each, index) => ({ name: `d${index}`, type: 'Row', ...each }));
}

export const CASES = {
  graphs: Array.from({ length: GRAPHS }, (_, index) => graph(index)).filter(Boolean),
  singles: singles(),
  drifts: drifts(),
};
