// Random schemas, values and bytes. They come from a seed alone, which is far quicker than an arbitrary for each schema.
import { Long } from '@grpc/proto-loader';

/** Mulberry32. */
export function randomOf(seed) {
  const next = () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let bits = Math.imul(seed ^ (seed >>> 15), 1 | seed);
    bits = (bits + Math.imul(bits ^ (bits >>> 7), 61 | bits)) ^ bits;
    return (bits ^ (bits >>> 14)) >>> 0;
  };
  const below = (limit) => next() % limit;
  return {
    next,
    below,
    oneIn: (count) => below(count) === 0,
    pick: (choices) => choices[below(choices.length)],
    list: (most, make) => Array.from({ length: below(most + 1) }, (_, index) => make(index)),
  };
}

const OPTIONS = {
  longs: [undefined, String, Number, BigInt],
  enums: [undefined, String],
  bytes: [undefined, String, Array],
  ...Object.fromEntries(
    ['defaults', 'arrays', 'objects', 'oneofs', 'json'].map((name) => [name, [false, true]]),
  ),
};

/** Every combination of the options that convert values. `keepCase` acts when a schema is loaded. */
export const CONVERSIONS = Object.entries(OPTIONS).reduce(
  (sets, [name, values]) => sets.flatMap((set) => values.map((value) => ({ ...set, [name]: value }))),
  [{}],
);

const INTEGERS = ['int', 'uint', 'sint', 'fixed', 'sfixed'].flatMap((kind) => [`${kind}32`, `${kind}64`]);
export const SCALARS = [...INTEGERS, 'bool', 'string', 'bytes', 'float', 'double'];
const WELL_KNOWN = ['Any', 'Timestamp', 'Struct', 'Empty', 'Int64Value', 'StringValue', 'BytesValue'];
const IMPORTS = ['any', 'timestamp', 'struct', 'empty', 'wrappers'];
const NAMES = ['plain', 'snake_case', 'camelCase', '_lead', 'line_2_', 'UPPER_CASE', 'a__b'];
const ODD_NAMES = ['constructor', 'toString', 'value_of', 'toJSON', 'length', 'class'];
const DEFAULTS = {
  string: ['"text"', '"é\\n"'],
  bytes: ['"abcd"', '"a b"'],
  bool: ['true'],
  float: ['1.5', 'inf', 'nan', '-0.0'],
  double: ['-2.25', '-inf', '1e300'],
  int64: ['-5', '9007199254740993'],
  uint64: ['18446744073709551615'],
  fixed64: ['7'],
  sint32: ['-7'],
  Color: ['BLUE'],
};
const HEADERS = { proto2: 'syntax = "proto2";', proto3: 'syntax = "proto3";', editions: 'edition = "2023";' };
const FIELD_OPTIONS = {
  proto2: { packed: 'packed = true', expanded: 'packed = false' },
  proto3: { packed: 'packed = true', expanded: 'packed = false' },
  editions: {
    packed: 'features.repeated_field_encoding = PACKED',
    expanded: 'features.repeated_field_encoding = EXPANDED',
  },
};

/** The service `fuzz.Echo`, whose method `Call` takes and returns `M0`. */
export function randomSchema({ pick, oneIn, below, list }, syntax) {
  const message = (name) => {
    const numbers = new Set();
    const names = new Set();
    const fresh = (taken, make) => {
      for (;;) {
        const value = make();
        if (!taken.has(value)) return (taken.add(value), value);
      }
    };
    const number = () => fresh(numbers, () => (oneIn(12) ? pick([2047, 2048, 536870911]) : 1 + below(60)));
    const declare = (type, options = '') => {
      const id = number();
      const field = fresh(names, () => (oneIn(100) ? pick(ODD_NAMES) : `${pick(NAMES)}${id}`));
      return `${type} ${field} = ${id}${options && ` [${options}]`};`;
    };
    const anyType = () => {
      if (oneIn(12)) return `google.protobuf.${pick(WELL_KNOWN)}`;
      return oneIn(3) ? pick(['M0', 'M1', 'M2', 'Color', 'Color']) : pick(SCALARS);
    };
    const singular = (type) => {
      const given =
        syntax !== 'proto3' && DEFAULTS[type] && oneIn(2) ? `default = ${pick(DEFAULTS[type])}` : '';
      const isRequired = oneIn(20) && !/^M/.test(type);
      if (syntax === 'proto2') return declare(`${isRequired ? 'required' : 'optional'} ${type}`, given);
      if (syntax === 'proto3') return declare(oneIn(4) ? `optional ${type}` : type);
      if (isRequired) return declare(type, 'features.field_presence = LEGACY_REQUIRED');
      if (/^M/.test(type)) return declare(type, oneIn(4) ? 'features.message_encoding = DELIMITED' : '');
      return declare(
        type,
        given || (oneIn(3) && SCALARS.includes(type) ? 'features.field_presence = IMPLICIT' : ''),
      );
    };
    const field = () => {
      const type = anyType();
      if (syntax === 'proto2' && oneIn(40)) {
        const id = number();
        return `${pick(['optional', 'repeated'])} group Group${id} = ${id} { optional ${type} inner = 1; }`;
      }
      if (oneIn(10))
        return `oneof one_of_${number()} { ${declare(type)} ${list(2, () => declare(anyType())).join(' ')} }`;
      if (oneIn(7)) return declare(`map<${oneIn(2) ? 'string' : pick([...INTEGERS, 'bool'])}, ${type}>`);
      if (!oneIn(4)) return singular(type);
      const isPackable = !/^(M|google|string|bytes)/.test(type);
      return declare(
        `repeated ${type}`,
        isPackable && oneIn(2) ? pick(Object.values(FIELD_OPTIONS[syntax])) : '',
      );
    };
    const range = syntax === 'proto3' ? '' : 'extensions 100 to 199;';
    return `message ${name} { ${field()}\n${list(9, field).join('\n')} ${range} }`;
  };
  const label = syntax === 'proto2' ? 'optional' : '';
  const extensions = `extend M0 { ${label} ${pick(SCALARS)} added_one = 100; repeated M1 added_list = 101; }`;
  return `${HEADERS[syntax]} package fuzz;
    ${IMPORTS.map((name) => `import "google/protobuf/${name}.proto";`).join(' ')}
    service Echo { rpc Call(M0) returns (M0); }
    enum Color {
      option allow_alias = true;
      RED = ${syntax === 'proto2' ? pick([0, 3]) : 0}; BLUE = 1; AZURE = 1; BELOW = -2; FAR = 70000;
    }
    ${['M0', 'M1', 'M2'].map(message).join('\n')}
    ${syntax !== 'proto3' && oneIn(2) ? extensions : ''}`;
}

const TEXTS = ['', 'a', 'plain text', 'é߿ࠀ中', '😀', '\uFEFFmark', '\uFFFD', 'x'.repeat(33), '中'.repeat(50)];
const NUMBERS = [0, -0, 1.5, 19.99, -1e300, 5e-324, NaN, Infinity, -Infinity];
const ODD_VALUES = [
  ...[
    undefined,
    null,
    true,
    false,
    0,
    -0,
    -1,
    7,
    1.5,
    NaN,
    Infinity,
    2 ** 31,
    2 ** 32,
    2 ** 53,
    2 ** 63,
    -1e30,
    1e30,
  ],
  ...[
    '',
    ' ',
    '0',
    '-0',
    '+5',
    '-1',
    '007',
    '1.5',
    '1e3',
    '0x10',
    '12abc',
    'NaN',
    'true',
    'false',
    'RED',
    'red',
  ],
  ...['9223372036854775808', '18446744073709551616', '-9223372036854775809', 'YQ', 'YQ=', 'a-_b', '='],
  ...[
    'half \uD800',
    '\uDC00'.repeat(50),
    5n,
    -5n,
    2n ** 64n,
    Symbol('odd'),
    () => 1,
    new Date(0),
    new Map([['a', 1]]),
  ],
  ...[[], [1, 300, -1], ['a'], [null], [[]], Array(2), {}, { length: 2 }, { low: 1 }, { low: -1, high: -1 }],
  ...[
    { toString: () => '12' },
    Object.create(null),
    Object('boxed'),
    Buffer.from('ab'),
    Uint16Array.of(1, 300),
  ],
  ...[
    Buffer.from('ab').toJSON(),
    Long.fromInt(-3),
    JSON.parse('{"__proto__":1}'),
    { '@type': 'fuzz.Missing' },
  ],
];
const ODD_KEYS = ['', '__proto__', 'constructor', '-1', '01', '1.5', '4294967296', 'false', 'half \uD800'];

/** A value for a type of protobufjs. With `oddness` above 0, one part in that many is not of its type. */
export function randomValue(random, root, oddness = 0) {
  const { pick, oneIn, below, list, next } = random;
  const isOdd = () => oddness > 0 && oneIn(oddness);
  const integer = (type) => {
    const size = type.endsWith('64') ? 64 : 32;
    const bits = oneIn(8)
      ? pick([0n, -1n, 1n << BigInt(size - 1)])
      : (BigInt(next()) << 32n) | BigInt(next());
    const shifted = oneIn(2) ? bits >> BigInt(below(64)) : bits;
    return /^(u|fixed)/.test(type) ? BigInt.asUintN(size, shifted) : BigInt.asIntN(size, shifted);
  };
  const single = ({ type, resolvedType }, depth) => {
    if (isOdd()) return pick(ODD_VALUES);
    if (resolvedType?.values) return pick(pick(Object.entries(resolvedType.values)));
    if (resolvedType) return message(resolvedType, depth + 1);
    if (type === 'string') return pick(TEXTS);
    if (type === 'bool') return oneIn(2);
    if (type === 'float' || type === 'double') return pick(NUMBERS);
    if (type === 'bytes') {
      const bytes = Buffer.from(list(pick([3, 140]), next));
      return pick([bytes, new Uint8Array(bytes), bytes.toString('base64'), [...bytes]]);
    }
    const value = integer(type);
    if (type.endsWith('32') || (oneIn(3) && Number.isSafeInteger(Number(value)))) return Number(value);
    return pick([String(value), value, Long.fromString(String(value), value > 0n)]);
  };
  const key = (type) => {
    if (isOdd()) return pick(ODD_KEYS);
    return type === 'string' ? pick([...TEXTS, '7']) : String(type === 'bool' ? oneIn(2) : integer(type));
  };
  const content = (field, depth) => {
    if ((field.map || field.repeated) && isOdd()) return pick(ODD_VALUES);
    if (field.map) return Object.fromEntries(list(2, () => [key(field.keyType), single(field, depth)]));
    return field.repeated ? list(3, () => single(field, depth)) : single(field, depth);
  };
  const message = (type, depth) => {
    if (type.name === 'Any' && oneIn(2))
      return { '@type': 'type.googleapis.com/fuzz.M1', ...message(type.lookupType('fuzz.M1'), depth + 1) };
    const given = type.fieldsArray.filter((field) =>
      field.required ? !isOdd() : depth < 3 && oneIn(depth + 2),
    );
    return Object.fromEntries(given.map((field) => [field.name, content(field, depth)]));
  };
  return isOdd() ? pick(ODD_VALUES) : message(root, 0);
}

/** Changes, inserts, cuts or repeats bytes, or makes a varint longer than it needs to be. */
export function damage({ pick, below, list, next }, valid) {
  const at = below(valid.length + 1);
  const [before, after] = [valid.subarray(0, at), valid.subarray(at + 1)];
  const padded = [valid[at] | 0x80, ...list(9, () => pick([0x80, 0x80, 0x81])), pick([0, 0, 1])];
  const parts = pick([
    [before, [next()], after],
    [before, [valid[at] ^ (1 << below(8))], after],
    [before, list(3, next), after],
    [before, padded, after],
    [before],
    [valid, valid],
    [valid, [(below(16) << 3) | below(8)], list(9, () => below(3))],
  ]);
  return Buffer.concat(parts.map((part) => Buffer.from(part)));
}
