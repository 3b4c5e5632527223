import {
  JavaException,
  javaInterface,
  TripleCode,
  TripleError,
  TripleMethod,
  TripleService,
  TripleStream,
} from 'nestjs-triple';
import { map, reduce } from 'rxjs';

const ITEM = 'interop.api.Item';
const COLOUR = 'interop.api.Colour';
const item = (id, name) => ({ id, name, colour: null, next: null });
const ring = item('4', 'ring');
ring.next = ring;

/** Each field of the Java peer's `Everything`: its type, and the sample's value in JavaScript. */
const EVERYTHING = {
  flag: ['boolean', true],
  tiny: ['byte', -128],
  small: ['short', 32767],
  number: ['int', -(2 ** 31)],
  big: ['long', '-9223372036854775808'],
  boxed: ['java.lang.Long', '5'],
  single: ['float', 1.5],
  precise: ['double', 12.25],
  letter: ['char', 'é'],
  text: ['java.lang.String', '汉 and 😀'],
  longText: ['java.lang.String', `a${'😀'.repeat(40_000)}`],
  blob: ['byte[]', Buffer.alloc(150_000, 200)],
  date: ['java.util.Date', new Date(-1500)],
  instant: ['java.time.Instant', '2024-01-31T10:15:30.123456789Z'],
  duration: ['java.time.Duration', 'PT-1.500S'],
  localDate: ['java.time.LocalDate', '2024-02-29'],
  localTime: ['java.time.LocalTime', '23:59:00.005'],
  localDateTime: ['java.time.LocalDateTime', '2024-01-31T10:15:30'],
  offsetDateTime: ['java.time.OffsetDateTime', '2024-01-31T10:15:30-03:30'],
  zonedDateTime: ['java.time.ZonedDateTime', '2024-01-31T10:15:30+01:00[Europe/Paris]'],
  period: ['java.time.Period', 'P1Y2M3D'],
  yearMonth: ['java.time.YearMonth', '2024-01'],
  decimal: ['java.math.BigDecimal', '12.50'],
  integer: ['java.math.BigInteger', '-123456789012345678901234567890'],
  uuid: ['java.util.UUID', '123e4567-e89b-12d3-a456-426614174000'],
  colour: [COLOUR, 'GREEN'],
  ints: ['int[]', [1, -2, 300_000]],
  grid: ['long[][]', [['1'], ['1152921504606846976']]],
  words: ['java.lang.String[]', ['a', null]],
  itemArray: [`${ITEM}[]`, [item('1', 'pen')]],
  longs: ['java.util.List<java.lang.Long>', ['5', '1152921504606846976']],
  tags: ['java.util.Set<java.lang.String>', ['x']],
  byNumber: ['java.util.Map<java.lang.Integer, java.util.List<java.lang.String>>', { 7: ['seven'] }],
  byItem: [`java.util.Map<${ITEM}, ${COLOUR}>`, new Map([[item('2', 'ink'), 'RED']])],
  loose: [
    'java.util.Map<java.lang.String, java.lang.Object>',
    { long: '5', double: 2, decimal: '1', int: 5 },
  ],
  page: [`interop.api.Page<${ITEM}>`, { rows: [item('3', 'pad')] }],
  gift: [ITEM, { $class: `${ITEM}$Gift`, ...item('0', null), note: 'for you' }],
  ring: [ITEM, ring],
  sameRing: [ITEM, ring],
};
const column = (index) =>
  Object.fromEntries(Object.entries(EVERYTHING).map(([name, row]) => [name, row[index]]));

export const RECEIVED_SAMPLE = column(1);
/** In `Object` positions a sender has to say what is not obvious. */
export const SAMPLE = {
  // First: Dubbo 3.2's reader leaves a UUID out of its count of references, and so misreads those that follow one.
  ring,
  sameRing: ring,
  ...RECEIVED_SAMPLE,
  loose: {
    long: 5n,
    double: { $class: 'double', $value: 2 },
    decimal: { $class: 'java.math.BigDecimal', $value: '1' },
    int: 5,
  },
};

const classes = {
  [COLOUR]: { enum: ['RED', 'GREEN'] },
  'interop.api.Entity': { fields: { id: 'long' } },
  [ITEM]: { extends: 'interop.api.Entity', fields: { name: 'java.lang.String', colour: COLOUR, next: ITEM } },
  [`${ITEM}$Gift`]: { extends: ITEM, fields: { note: 'java.lang.String' } },
  'interop.api.Page': { typeParams: ['T'], fields: { rows: 'java.util.List<T>' } },
  'interop.api.OutOfStock': { fields: { missing: 'long' } },
  'interop.api.Everything': { fields: column(0) },
};

export const Catalog = javaInterface(
  'interop.api.Catalog',
  {
    verify: { params: ['interop.api.Everything'], returns: 'interop.api.Everything' },
    any: { params: ['java.lang.Object'], returns: 'java.lang.Object' },
    describe: { params: ['java.lang.Object'], returns: 'java.lang.String' },
    pick: { returns: 'java.lang.String', idempotent: true },
    pickNumber: { name: 'pick', params: ['int'], returns: 'java.lang.String' },
    pickText: { name: 'pick', params: ['java.lang.String'], returns: 'java.lang.String' },
    pickBoth: { name: 'pick', params: ['java.lang.String', 'long'], returns: 'java.lang.String' },
    nothing: {},
    paint: { params: [ITEM, COLOUR], returns: ITEM },
    order: { params: ['java.lang.String'], returns: 'java.lang.String' },
    trace: { returns: 'java.lang.String' },
  },
  { classes },
);

export const Streams = javaInterface(
  'interop.api.Streams',
  {
    spell: { params: ['java.lang.String'], returns: 'java.lang.String', stream: 'server' },
    sum: { params: ['java.lang.Long'], returns: 'java.lang.Long', stream: 'client' },
    rename: { params: [ITEM], returns: ITEM, stream: 'bidi' },
  },
  { classes },
);

/** The same behaviour as the Java peer's provider. */
export class CatalogHandlers {
  static verified;

  @TripleMethod() verify(everything) {
    return (CatalogHandlers.verified = everything);
  }
  @TripleMethod() any(value) {
    return value;
  }
  @TripleMethod() pick() {
    return 'none';
  }
  @TripleMethod() pickNumber(number) {
    return `int ${number}`;
  }
  @TripleMethod() pickText(text) {
    return `text ${text}`;
  }
  @TripleMethod() pickBoth(text, number) {
    return `both ${text} ${number}`;
  }
  @TripleMethod() nothing() {}
  @TripleMethod() paint(given, colour) {
    return { ...given, colour };
  }
  @TripleMethod() order(how) {
    const details = [{ type: 'google.rpc.ErrorInfo', value: { reason: 'TEST' } }];
    if (how !== 'declared') throw new TripleError(TripleCode.ABORTED, '50% + é', { details });
    const cause = new JavaException('java.lang.IllegalStateException', 'empty');
    throw new JavaException('interop.api.OutOfStock', 'no ink', { fields: { missing: 3 }, cause });
  }
  @TripleMethod() trace({ metadata, responseTrailers }) {
    responseTrailers.set('servedBy', metadata.get('traceid'));
    return [...metadata].find(([key]) => key.toLowerCase() === 'traceid').join('=');
  }
}

@TripleService(Catalog)
export class CatalogController extends CatalogHandlers {}

@TripleService(Streams)
export class StreamsController {
  @TripleStream() spell(word) {
    return [...word];
  }
  @TripleStream() sum(numbers) {
    return numbers.pipe(reduce((total, number) => total + BigInt(number), 0n));
  }
  @TripleStream() rename(items) {
    return items.pipe(map(({ id, name }) => ({ id, name: name.toUpperCase() })));
  }
}
