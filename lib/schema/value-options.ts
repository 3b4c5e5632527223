/** How messages look as JavaScript values. */
export interface ValueOptions {
  /** Keep protobuf field names as declared, instead of lowerCamelCase. Default: false. */
  keepCase?: boolean;
  /** The type of decoded 64-bit integers. With `number`, one beyond 2^53 fails its call. Default: `string`. */
  longs?: 'string' | 'bigint' | 'number';
  /** The type of decoded protobuf enums. Default: `string`. */
  enums?: 'string' | 'number';
  /** The type of a decoded `google.protobuf.Timestamp`: `{ seconds, nanos }`, or a `Date`. Default: `object`. */
  timestamps?: 'object' | 'date';
  /** The zone, such as `Asia/Shanghai` or `+08:00`, of a Java `Date` given as text without an offset. Default: such text is refused. */
  timeZone?: string;
  /** How Java maps are read. With `object`, only a map whose keys are not text, numbers or enums is a `Map`. Default: `object`. */
  maps?: 'object' | 'map';
  /** Give a Java value whose type neither its declaration nor its JavaScript form shows as `{ $class, $value }`, so that copies keep it too. Default: false. */
  tagValues?: boolean;
  /** For Java interfaces: the one that a client calls in, whatever a provider prefers, and that a server asks consumers for. Default: the provider's choice; `hessian2` on a server. */
  serialization?: 'hessian2' | 'fastjson2';
  /** Refuse keys that the message does not declare. Default: false. */
  strict?: boolean;
  /** The deepest nesting of a protobuf, JSON or Hessian value; deeper ones fail their call. Default: 100. */
  maxDepth?: number;
}

export const DEFAULT_MAX_DEPTH = 100;
