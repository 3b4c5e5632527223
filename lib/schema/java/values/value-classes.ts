import { mismatch } from '../../value-error';
import { TIME_CLASSES } from './time-classes';
import { MAX_DIGITS, textual, type ValueClass } from './value-class';

const wrapsText = (name: string, form: [string, string]): [string, ValueClass] => [
  name,
  textual(
    name,
    { value: 'String' },
    form,
    (_groups, value) => ({ value }),
    ({ value }) => String(value),
  ),
];

const wrapsDate = (name: string): [string, ValueClass] => [
  name,
  {
    wireName: name,
    fields: { value: 'java.util.Date' },
    toFields: (value) => ({ value }),
    fromFields: ({ value }) => value,
  },
];

const bigInteger = textual(
  'java.math.BigInteger',
  { signum: 'int', mag: 'int[]' },
  [String.raw`[+-]?\d+`, '123'],
  (_groups, text) => {
    const value = BigInt(text);
    const mag: number[] = [];
    for (let rest = value < 0n ? -value : value; rest > 0n; rest >>= 32n)
      mag.unshift(Number(BigInt.asIntN(32, rest)));
    return { signum: Math.sign(Number(value)), mag };
  },
  (fields) => {
    const { signum, mag, value } = fields as { signum?: number; mag?: number[]; value?: string };
    if (typeof value === 'string') return value;
    // Limit the size first, because converting to decimal takes more than linear time.
    if (!Array.isArray(mag) || mag.length > MAX_DIGITS / 9)
      throw mismatch(`a BigInteger of at most ${MAX_DIGITS} digits`, mag);
    const magnitude = BigInt(`0x0${mag.map((word) => (word >>> 0).toString(16).padStart(8, '0')).join('')}`);
    return String(signum! < 0 ? -magnitude : magnitude);
  },
);

/** The value classes, by their Java class name. */
export const VALUE_CLASSES: ReadonlyMap<string, ValueClass> = new Map([
  wrapsText('java.math.BigDecimal', [String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,9})?`, '12.50']),
  wrapsText('java.util.UUID', [
    '[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}',
    '123e4567-e89b-12d3-a456-426614174000',
  ]),
  ['java.math.BigInteger', bigInteger],
  ...['java.sql.Date', 'java.sql.Time', 'java.sql.Timestamp'].map(wrapsDate),
  ...TIME_CLASSES,
]);

/** Maps the class name that Hessian sends to the Java class name. */
export const VALUE_CLASS_NAMES: ReadonlyMap<string, string> = new Map(
  [...VALUE_CLASSES].map(([name, { wireName }]) => [wireName, name]),
);
