import { isRecord } from '../../value-error';
import type { JavaType, TypeOfKind } from '../definition/java-type';
import { checkConstant, isScalar, SCALAR_CHECKS } from './java-scalars';

/** The Java types of a decoded collection or object that neither its declaration nor its JavaScript form shows. */
export interface Origin {
  /** Its own type, for a list or a map. */
  type?: TypeOfKind<'list' | 'map'>;
  /**
   * For a shared object of a generic class: the class with its type arguments, as some references to it may
   * not declare them.
   */
  generic?: TypeOfKind<'object'>;
  /** True if Java referred to this same collection from several places, which may declare different types. */
  isShared?: boolean;
  /**
   * The Java types of members that became plain strings or numbers (longs, doubles, decimals and times), by
   * key or index.
   */
  members?: Map<unknown, JavaType>;
  /** The same for a map's keys. */
  keyTypes?: Map<unknown, JavaType>;
  /** The keys as they arrived, for an object that JavaScript has sorted because they look like numbers. */
  order?: string[];
}

/**
 * The origin of each decoded value, so that it can be sent back with the same Java types. A `WeakMap` keeps
 * the user's value unmarked.
 */
export const origins = new WeakMap<object, Origin>();

export function originOf(container: object): Origin {
  let origin = origins.get(container);
  if (!origin) origins.set(container, (origin = {}));
  return origin;
}

export function rememberMember(container: object, key: unknown, type: JavaType): void {
  (originOf(container).members ??= new Map()).set(key, type);
}

/**
 * Returns the type that the value arrived with, if the declared type is open and the value still fits.
 * Otherwise returns the declared type.
 */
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

/** Accepts text as the constant of an undeclared enum, and an object whose `$class` names this class. */
function fitsClass(value: unknown, type: JavaType): boolean {
  return typeof value === 'string' ? Boolean(type.isOpen) : isRecord(value) && value.$class === type.name;
}

/** An object's keys, in the order that they arrived in. */
export function keysOf(object: object, origin: Origin | undefined): string[] {
  const keys = Object.keys(object);
  if (!origin?.order) return keys;
  return [...new Set([...origin.order.filter((key) => Object.hasOwn(object, key)), ...keys])];
}
