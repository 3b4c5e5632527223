/** The peers' zone. It is not UTC, so that a time in the wrong zone shows. */
export const [ZONE, OFFSET] = ['Asia/Shanghai', '+08:00'];

/** A value as a Java expression, as JavaScript receives it, and as a program would write it. */
export const valueOf = (code, read, write = read) => ({ code, read, write });
export const NULL = valueOf('null', null);

const text = JSON.stringify;
const numbers = (cast, ...values) => values.map((value) => valueOf(`(${cast}) ${value}`, value));
const longs = (...values) => values.map((value) => valueOf(`${value}L`, value));
const parsed = (name, ...values) => values.map((value) => valueOf(`${name}.parse("${value}")`, value));
const built = (name, ...values) => values.map((value) => valueOf(`new ${name}("${value}")`, value));

const PRIMITIVES = {
  boolean: [true, false].map((value) => valueOf(`${value}`, value)),
  byte: numbers('byte', 0, 7, -128),
  short: numbers('short', 0, 300, -32_768),
  int: numbers('int', 0, 1, 70_000, -(2 ** 31)),
  long: longs('0', '5', '1745678901234567890', '-3000000000'),
  float: numbers('float', 0, 2, 19.99),
  double: numbers('double', 0, 1, 3.25, 1e-7),
  char: ['x', '汉'].map((value) => valueOf(`'${value}'`, value)),
};
export const isPrimitive = (name) => name in PRIMITIVES;
export const boxOf = (name) =>
  ({ int: 'Integer', char: 'Character' })[name] ?? name[0].toUpperCase() + name.slice(1);

/** By class: its value for a local time such as `2024-01-02T11:04:05`. */
export const TIMES = {
  'java.util.Date': (local) => dated('java.util.Date', local),
  'java.sql.Timestamp': (local) => dated('java.sql.Timestamp', local),
  'java.sql.Date': (local) => dated('java.sql.Date', `${local.slice(0, 10)}T00:00:00`),
  'java.sql.Time': (local) => dated('java.sql.Time', `1970-01-01${local.slice(10, 19)}`),
  LocalDate: (local) => parsed('LocalDate', local.slice(0, 10))[0],
  LocalTime: (local) => parsed('LocalTime', local.slice(11))[0],
  LocalDateTime: (local) => parsed('LocalDateTime', local)[0],
  OffsetDateTime: (local) => parsed('OffsetDateTime', local + OFFSET)[0],
  ZonedDateTime: (local) => parsed('ZonedDateTime', `${local}${OFFSET}[${ZONE}]`)[0],
  Instant: (local) => parsed('Instant', new Date(local + OFFSET).toISOString().replace('.000', ''))[0],
};

function dated(name, local) {
  const date = new Date(local + OFFSET);
  return valueOf(`new ${name}(${date.getTime()}L)`, date);
}

export const [DAY, SECOND, MILLISECOND] = ['T00:00:00', 'T15:04:05', 'T09:30:00.120'].map(
  (time) => `2024-01-02${time}`,
);

/** Each date format, with a time that it can hold. */
export const FORMATS = {
  'yyyy-MM-dd': DAY,
  'yyyy/MM/dd': DAY,
  yyyyMMdd: DAY,
  'dd.MM.yy': DAY,
  yyyy年M月d日: DAY,
  'EEE, d MMM yyyy': DAY,
  'HH:mm:ss': SECOND,
  'yyyy-MM-dd HH:mm:ss': SECOND,
  yyyyMMddHHmmss: SECOND,
  'MM/dd/yyyy hh:mm:ss a': SECOND,
  "yyyy-MM-dd'T'HH:mm:ssXXX": SECOND,
  unixtime: SECOND,
  'yyyy-MM-dd HH:mm:ss.SSS': MILLISECOND,
  "yyyy-MM-dd'T'HH:mm:ss.SSSZ": MILLISECOND,
  iso8601: MILLISECOND,
  millis: MILLISECOND,
};

/** By Java type. */
export const SCALARS = {
  ...PRIMITIVES,
  ...Object.fromEntries(Object.entries(PRIMITIVES).map(([name, values]) => [boxOf(name), values])),
  String: ['', 'pen', '汉字 😀', '12'].map((value) => valueOf(text(value), value)),
  BigDecimal: built('BigDecimal', '0', '12.50', '-0.000001'),
  BigInteger: built('BigInteger', '7', '123456789012345678901234567890'),
  UUID: ['123e4567-e89b-12d3-a456-426614174000'].map((id) => valueOf(`UUID.fromString("${id}")`, id)),
  Duration: parsed('Duration', 'PT90S'),
  'byte[]': [valueOf('new byte[] {1, -2}', Buffer.from([1, 254]))],
  ...Object.fromEntries(Object.entries(TIMES).map(([name, at]) => [name, [SECOND, MILLISECOND].map(at)])),
};
