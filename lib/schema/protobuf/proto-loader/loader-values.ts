import type { Enum, Field } from 'protobufjs';
import { longBits, splitLong } from '../../long-bits';
import { isLongType, isUnsignedType } from '../fields';
import type { LoaderTypes } from './loader-types';
import { UNSUPPORTED } from './unsupported';

// Scalar values in the forms that proto-loader gives and takes.

type Presenter = (value: never) => unknown;

interface Long {
  low: number;
  high: number;
  unsigned: boolean;
}

interface LongClass {
  new (low: number, high: number, unsigned: boolean): Long;
  fromValue(value: unknown): Long;
}

const longClassOf = ({ protobuf }: LoaderTypes): LongClass => protobuf.util.Long as unknown as LongClass;

/** Converts a scalar that `WireReader` has read, as `toObject` does. Nothing where no conversion is needed. */
export function loaderPresenter(types: LoaderTypes, { type, resolvedType }: Field): Presenter | undefined {
  const { enums, bytes, json } = types.options;
  if (resolvedType) return enums === String ? enumPresenter(resolvedType as Enum) : undefined;
  if (isLongType(type)) return longPresenter(types, type);
  if (type === 'bytes' && bytes === String) return (value: Buffer) => value.toString('base64');
  if (type === 'bytes' && bytes === Array) return (value: Buffer) => Array.from(value);
  if (json && (type === 'double' || type === 'float'))
    return (value: number) => (Number.isFinite(value) ? value : String(value));
  return undefined;
}

/** Releases of protobufjs differ on a number that the enum does not declare. */
function enumPresenter({ valuesById }: Enum): (number: number) => string {
  return (number) => {
    const name = valuesById[number];
    if (name === undefined) throw UNSUPPORTED;
    return name;
  };
}

function longPresenter(types: LoaderTypes, type: string): (value: number | bigint) => unknown {
  const { longs } = types.options;
  if (longs === String) return (value) => `${value}`;
  if (longs === Number) return type === 'fixed64' ? fixedToNumber : Number;
  if (longs === BigInt && givesBigInts(types)) return BigInt;
  const [Long, isUnsigned] = [longClassOf(types), isUnsignedType(type)];
  const bits = new DataView(new ArrayBuffer(8));
  return (value) => {
    if (typeof value === 'number') return new Long(value, 0, isUnsigned);
    bits.setBigInt64(0, value, true);
    return new Long(bits.getInt32(0, true), bits.getInt32(4, true), isUnsigned);
  };
}

/** From 2^63, older releases of protobufjs give a negative number and newer ones do not. */
function fixedToNumber(value: number | bigint): number {
  if (value >= 2 ** 63) throw UNSUPPORTED;
  return Number(value);
}

/** Older releases of protobufjs ignore `longs: BigInt`. */
function givesBigInts({ protobuf: { Field, Root, Type } }: LoaderTypes): boolean {
  const probe = new Type('Probe').add(new Field('value', 1, 'int64'));
  new Root().add(probe).resolveAll();
  return typeof probe.toObject(probe.create({ value: 1 }), { longs: BigInt }).value === 'bigint';
}

/** Makes a new copy of a mutable default value for each message. Nothing for a primitive. */
export function defaultMaker(types: LoaderTypes, value: unknown): (() => unknown) | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (Array.isArray(value)) return () => value.slice();
  if (value instanceof Uint8Array) return () => Buffer.from(value);
  const [Long, { low, high, unsigned }] = [longClassOf(types), value as Long];
  return () => new Long(low, high, unsigned);
}

/** Takes the names and numbers that the enum declares. Releases of protobufjs differ on any other value. */
export function enumReader({ values }: Enum): (value: unknown) => number {
  const numbers = new Map<unknown, number>();
  for (const [name, number] of Object.entries(values)) numbers.set(name, number | 0).set(number, number | 0);
  return (value) => {
    const number = numbers.get(value);
    if (number === undefined) throw UNSUPPORTED;
    return number;
  };
}

/** Leaves a 64-bit integer in `longBits`. Throws for text or a number that is not an integer in range. */
export function longReader(types: LoaderTypes, isUnsigned: boolean): (value: unknown) => void {
  const Long = longClassOf(types);
  return (value) => {
    if (typeof value === 'string' || typeof value === 'number') return splitLong(value, isUnsigned);
    const { low, high } = Long.fromValue(value);
    longBits.low = low;
    longBits.high = high;
  };
}

export function bytesReader({ protobuf: { util } }: LoaderTypes): (value: unknown) => Uint8Array {
  return (value) => {
    if (value instanceof Uint8Array) return value;
    if (Array.isArray(value)) return Uint8Array.from(value);
    if (typeof value !== 'string') throw UNSUPPORTED;
    const bytes = Buffer.allocUnsafe(util.base64.length(value));
    if (util.base64.decode(value, bytes, 0) !== bytes.length) throw UNSUPPORTED;
    return bytes;
  };
}
