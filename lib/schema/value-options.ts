/** Options that say how messages look as JavaScript values. */
export interface ValueOptions {
  /**
   * Keeps protobuf field names as the .proto file spells them, such as `user_name`. Default: false, so
   * received names are in lowerCamelCase. You may send either spelling.
   */
  keepCase?: boolean;
  /**
   * The JavaScript type of received 64-bit integers, in protobuf and in Java. With `number`, a value beyond
   * 2^53 fails its call. You may send any of the three types. Default: `string`.
   */
  longs?: 'string' | 'bigint' | 'number';
  /**
   * Whether a received protobuf enum is its name (`string`) or its `number`. A value that your schema does
   * not have is always a number. You may send either. Default: `string`.
   */
  enums?: 'string' | 'number';
  /**
   * Whether a received `google.protobuf.Timestamp` is `{ seconds, nanos }` (`object`) or a `Date` (`date`).
   * You may send either. Default: `object`.
   */
  timestamps?: 'object' | 'date';
  /**
   * The time zone for Java dates that are given as text without an offset, such as `Asia/Shanghai` or
   * `GMT+8`. Default: none. A `java.util.Date` may be given in these forms:
   *
   * - Milliseconds since the epoch, also as text. Text that looks like `20240102` is refused.
   * - ISO 8601 text whose offset is `Z`, `+08:00`, `+0800` or `+08`. The `T` may be a space.
   * - A time without an offset, which is read in this zone. It is refused if this option is not set, or if
   *   the clocks skip or repeat that time.
   * - A day alone, which is midnight in this zone, or else in UTC. A day that does not exist is refused.
   *
   * In fastjson2, a `java.sql.Timestamp` or `Time` arrives as the sender's clock shows it. It is read in this
   * zone, or else in the time zone of this process.
   */
  timeZone?: string;
  /**
   * The JavaScript type of a received Java map. With `object`, it is a plain object if its keys are text,
   * numbers or enums, and a `Map` otherwise. With `map`, it is always a `Map`. Default: `object`.
   *
   * JavaScript sorts an object's keys if they are whole numbers, so use `map` to see a
   * `LinkedHashMap<Integer, …>` in Java's order.
   */
  maps?: 'object' | 'map';
  /**
   * Wraps a received Java value as `{ $class, $value }` if nothing else shows its Java type, as for a
   * `BigDecimal` that is declared as `Object`. The value then keeps its type when you copy it and send it
   * back. Default: false.
   */
  tagValues?: boolean;
  /**
   * The serialization for Java interfaces. A client uses it for its calls. A server publishes it as its
   * preference, and still accepts both. Default: on a client, the one that the provider prefers, or else
   * `hessian2`; on a server, `hessian2`.
   */
  serialization?: 'hessian2' | 'fastjson2';
  /**
   * Fails a call whose message has a key that the schema does not declare. A server also answers an unknown
   * query parameter with status 400. Default: false, so such keys are ignored.
   */
  strict?: boolean;
  /**
   * The maximum nesting depth of a protobuf, JSON or Java value. A deeper value fails its call. Default: 100.
   */
  maxDepth?: number;
}

export const DEFAULT_MAX_DEPTH = 100;
