import type { JavaType } from '../definition/java-type';

interface Received {
  readonly ms: number;
  readonly type: JavaType;
  readonly bytes: Buffer;
}

/** A `Date` has no room for a `Timestamp`'s nanoseconds, nor for the local time that it was read from. */
const received = new WeakMap<Date, Received>();

export function rememberBytes(date: Date, type: JavaType, bytes: Buffer): void {
  received.set(date, { ms: date.getTime(), type, bytes: Buffer.from(bytes) });
}

/** What a `Date` arrived as, if it has not been changed since and goes to the same kind of field. */
export function bytesAsReceived(value: unknown, { name, format }: JavaType): Buffer | undefined {
  const found = received.get(value as Date);
  const isSame = found?.type.name === name && found.type.format === format && found.ms === Number(value);
  return isSame ? found.bytes : undefined;
}
