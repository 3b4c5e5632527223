import { isRecord } from '../../value-error';
import type { JavaType, TypeOfKind } from '../definition/java-type';
import { checkConstant, isScalar, SCALAR_CHECKS } from './java-scalars';

/** What a decoded collection or object was in Java, where no declaration says and its JavaScript form does not show. */
export interface Origin {
  /** Its own type, for a list or a map. */
  type?: TypeOfKind<'list' | 'map'>;
  /** For a shared object of a generic class: the class with its type arguments, which not all of its places may give. */
  generic?: TypeOfKind<'object'>;
  /** Java had this one collection in several places, whatever their types. */
  isShared?: boolean;
  /** By key or index: the longs, doubles, decimals and times among its members, which are just strings and numbers now. */
  members?: Map<unknown, JavaType>;
  /** The same for a map's keys. */
  keyTypes?: Map<unknown, JavaType>;
  /** The keys as they arrived, for an object that JavaScript has sorted because they look like numbers. */
  order?: string[];
}

/** Lets such a value go back to Java as what it was, without marking the value itself. */
export const origins = new WeakMap<object, Origin>();

export function originOf(container: object): Origin {
  let origin = origins.get(container);
  if (!origin) origins.set(container, (origin = {}));
  return origin;
}

export function rememberMember(container: object, key: unknown, type: JavaType): void {
  (originOf(container).members ??= new Map()).set(key, type);
}

/** A value keeps the type it arrived with, unless it has since been replaced by one of another. */
export function typeToSend(value: unknown, declared: JavaType, remembered: JavaType | undefined): JavaType {
  return remembered && declared.isOpen && fits(value, remembered) ? remembered : declared;
}

function fits(value: unknown, type: JavaType): boolean {
  if (type.kind === 'object') return fitsClass(value, type);
  try {
    if (isScalar(type)) SCALAR_CHECKS[type.kind](value);
    else if (type.kind === 'value') type.valueClass.toFields(value);
    else if (type.kind === 'enum') checkConstant(value, type);
    else return false;
    return true;
  } catch {
    return false;
  }
}

/** An enum that is not declared, or an object that was first read where its class was declared. */
function fitsClass(value: unknown, type: JavaType): boolean {
  return typeof value === 'string' ? Boolean(type.isOpen) : isRecord(value) && value.$class === type.name;
}

/** An object's keys, in the order that they arrived in. */
export function keysOf(object: object, origin: Origin | undefined): string[] {
  const keys = Object.keys(object);
  if (!origin?.order) return keys;
  return [...new Set([...origin.order.filter((key) => Object.hasOwn(object, key)), ...keys])];
}
