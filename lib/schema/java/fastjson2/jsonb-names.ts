import { isArrayName, PRIMITIVES, sourceSpelling } from '../definition/java-type';

const within = (prefix: string, names: string): [string, string][] =>
  names.split(' ').map((name) => [name, `${prefix}.${name}`]);

/** fastjson2 shortens the names of common classes. Any other name without a package is an exception of `java.lang`. */
const LONG_NAMES = new Map([
  ...within(
    'java.lang',
    'Object Boolean Character Byte Short Integer Long Float Double Number String StackTraceElement',
  ),
  ...within('java.math', 'BigDecimal BigInteger'),
  ...within(
    'java.util',
    'List Set HashSet LinkedHashSet TreeSet LinkedList TreeMap Hashtable IdentityHashMap WeakHashMap',
  ),
  ...within('java.util', 'BitSet Calendar Currency Date Locale UUID'),
  ...within('java.util.concurrent', 'ConcurrentHashMap ConcurrentLinkedQueue ConcurrentLinkedDeque TimeUnit'),
  ...within('java.util.concurrent', 'ConcurrentSkipListMap ConcurrentSkipListSet'),
  ...within('java.util.concurrent.atomic', 'AtomicInteger AtomicLong'),
  ...within('com.alibaba.fastjson2', 'JSONObject JSONArray'),
  ...Object.entries({
    O: 'java.lang.Object',
    A: 'java.util.ArrayList',
    LA: 'java.util.LinkedList',
    M: 'java.util.HashMap',
    LM: 'java.util.LinkedHashMap',
    TM: 'java.util.TreeMap',
    EmptyMap: 'java.util.Collections$EmptyMap',
    JO1: 'com.alibaba.fastjson.JSONObject',
    JA1: 'com.alibaba.fastjson.JSONArray',
  }),
  ...[...PRIMITIVES].map(([name, letter]): [string, string] => [letter, name]),
]);
/** Maps full class names to short ones. Java recognises some array types only by the short element name. */
const SHORT_ELEMENTS = new Map([...LONG_NAMES].map(([short, long]) => [long, short]));

/** Converts a JSONB name to its spelling in Java source: `int[][]` for `[[I`, and `a.B[][]` for `[a.B[]`. */
export function fromJsonbName(name: string): string {
  if (!isArrayName(name) && name.includes('.')) return name;
  const element = name.replace(/^\[+/, '');
  const isException = !element.includes('.') && /(Exception|Error)$/.test(element);
  const long = LONG_NAMES.get(element) ?? (isException ? `java.lang.${element}` : element);
  return long + '[]'.repeat(name.length - element.length);
}

export function toJsonbName(className: string): string {
  if (!isArrayName(className)) return className;
  const item = sourceSpelling(className).slice(0, -2);
  const element = item.replaceAll('[]', '');
  const short = SHORT_ELEMENTS.get(element);
  const isShort =
    short !== undefined && /^(java\.(lang|math)\.|java\.util\.(UUID|Date)$|[a-z]+$)/.test(element);
  return isShort ? className.slice(0, className.lastIndexOf('[') + 1) + short : `[${item}`;
}
