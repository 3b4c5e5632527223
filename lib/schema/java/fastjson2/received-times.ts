import type { JavaType } from '../definition/java-type';

interface Received {
  readonly ms: number;
  readonly type: JavaType;
  readonly bytes: Buffer;
}

/**
 * Keeps the bytes that a `Date` was read from, so that it can be sent back unchanged. A `Date` cannot hold
 * the nanoseconds of a `Timestamp`, or the original local time.
 */
const received = new WeakMap<Date, Received>();

export function rememberBytes(date: Date, type: JavaType, bytes: Buffer): void {
  received.set(date, { ms: date.getTime(), type, bytes: Buffer.from(bytes) });
}

/**
 * Returns the bytes that a `Date` arrived as, if it is unchanged and is sent with the same class and format.
 */
export function bytesAsReceived(value: unknown, { name, format }: JavaType): Buffer | undefined {
  const found = received.get(value as Date);
  const isSame = found?.type.name === name && found.type.format === format && found.ms === Number(value);
  return isSame ? found.bytes : undefined;
}
