/** How messages look as JavaScript values. */
export interface ValueOptions {
  /** Keep protobuf field names as declared, instead of lowerCamelCase. Default: false. */
  keepCase?: boolean;
  /** The type of decoded 64-bit integers. With `number`, one beyond 2^53 fails its call. Default: `string`. */
  longs?: 'string' | 'bigint' | 'number';
  /** The type of decoded protobuf enums. Default: `string`. */
  enums?: 'string' | 'number';
  /** Refuse keys that the message does not declare. Default: false. */
  strict?: boolean;
  /** The deepest nesting of a protobuf, JSON or Hessian value; deeper ones fail their call. Default: 100. */
  maxDepth?: number;
}

export const DEFAULT_MAX_DEPTH = 100;
