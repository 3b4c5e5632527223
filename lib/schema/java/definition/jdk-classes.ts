import type { JavaClassDeclaration, JavaObjectDeclaration } from './declarations';

export const HESSIAN_PACKAGE = 'com.alibaba.com.caucho.hessian.io';

/** A class of the JDK that holds one value. Its fields are those that Hessian sends. */
export interface HolderDeclaration extends JavaObjectDeclaration {
  readonly soleField?: string;
  readonly wireName?: string;
}

const constants = (names: string): JavaClassDeclaration => ({ enum: names.split(' ') });
const holder = (soleField: string, type: string, rest?: HolderDeclaration): HolderDeclaration => ({
  soleField,
  ...rest,
  fields: { [soleField]: type, ...rest?.fields },
});

/** The classes that need no declaration, apart from scalars, collections and value classes. */
export const JDK_CLASSES: ReadonlyMap<string, JavaClassDeclaration | HolderDeclaration> = new Map(
  Object.entries({
    'java.time.DayOfWeek': constants('MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY SUNDAY'),
    'java.time.Month': constants(
      'JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER',
    ),
    'java.time.temporal.ChronoUnit': constants(
      'NANOS MICROS MILLIS SECONDS MINUTES HOURS HALF_DAYS DAYS WEEKS MONTHS YEARS DECADES CENTURIES MILLENNIA ERAS FOREVER',
    ),
    'java.time.format.FormatStyle': constants('FULL LONG MEDIUM SHORT'),
    'java.time.format.TextStyle': constants(
      'FULL FULL_STANDALONE SHORT SHORT_STANDALONE NARROW NARROW_STANDALONE',
    ),
    'java.util.concurrent.TimeUnit': constants(
      'NANOSECONDS MICROSECONDS MILLISECONDS SECONDS MINUTES HOURS DAYS',
    ),
    'java.math.RoundingMode': constants('UP DOWN CEILING FLOOR HALF_UP HALF_DOWN HALF_EVEN UNNECESSARY'),
    'java.lang.Thread$State': constants('NEW RUNNABLE BLOCKED WAITING TIMED_WAITING TERMINATED'),
    'java.lang.Class': holder('name', 'String'),
    'java.net.URI': holder('string', 'String'),
    'java.util.Currency': holder('currencyCode', 'String'),
    'java.util.Locale': holder('value', 'String', { wireName: `${HESSIAN_PACKAGE}.LocaleHandle` }),
    'java.util.Calendar': holder('date', 'java.util.Date', {
      wireName: `${HESSIAN_PACKAGE}.CalendarHandle`,
      fields: { type: 'Object' },
    }),
    'java.util.concurrent.atomic.AtomicBoolean': holder('value', 'int'),
    'java.util.concurrent.atomic.AtomicInteger': holder('value', 'int'),
    'java.util.concurrent.atomic.AtomicLong': holder('value', 'long'),
    'java.util.concurrent.atomic.AtomicReference': holder('value', 'V', { typeParams: ['V'] }),
    'java.util.concurrent.atomic.AtomicIntegerArray': holder('array', 'int[]'),
    'java.util.concurrent.atomic.AtomicLongArray': holder('array', 'long[]'),
  }),
);

/** Maps each of Hessian's stand-in classes, such as `LocaleHandle`, to the JDK class that it represents. */
export const HANDLED_CLASSES: ReadonlyMap<string, string> = new Map(
  [...JDK_CLASSES].flatMap(([name, each]) => ('wireName' in each ? [[each.wireName!, name]] : [])),
);

/** The value type of each `Optional` class. Undefined where it comes from the type argument. */
export const OPTIONALS: ReadonlyMap<string, string | undefined> = new Map(
  Object.entries({
    'java.util.Optional': undefined,
    'java.util.OptionalInt': 'Integer',
    'java.util.OptionalLong': 'Long',
    'java.util.OptionalDouble': 'Double',
  }),
);

/** `java.sql.Date`, `Time` and `Timestamp`: the value classes that are a `Date` in JavaScript, and not text. */
export const isSqlDate = (name: string): boolean => name.startsWith('java.sql.');

export const isJdkName = (name: string): boolean => /^javax?\./.test(name);
