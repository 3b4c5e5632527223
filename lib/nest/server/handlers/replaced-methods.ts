import type { Method } from './handler-metadata';

// A guard between two wrapping decorators is stored on a function that only a closure can reach afterwards.
// Compiled decorators all go through `Reflect.decorate`, which is the only place where we can see that
// function. So we wrap it to record the functions, and change nothing else.

type Decorator = (target: object, key?: string | symbol, descriptor?: PropertyDescriptor) => unknown;
type Decorate = (decorators: Decorator[], ...target: Parameters<Decorator>) => unknown;

/** Every function that a method has had, oldest first, by prototype and method name. */
type History = WeakMap<object, Map<string | symbol, Set<Method>>>;

// `Symbol.for` lets another installed copy of this package share the wrapper.
const HISTORY = Symbol.for('nestjs-triple.decoratorHistory');
let history: History = new WeakMap();

/** Returns the functions that a method has had while its decorators ran, newest first. */
export function replacedMethods(prototype: object, key: string): Method[] {
  return [...(history.get(prototype)?.get(key) ?? [])].reverse();
}

/**
 * Starts recording. Call it before each handler's decorators run, because loading another copy of
 * reflect-metadata removes our wrapper.
 */
export function watchDecorators(): void {
  const decorate = Reflect.decorate as Decorate & { [HISTORY]?: History };
  if (decorate[HISTORY]) return void (history = decorate[HISTORY]);
  const watching: Decorate = (decorators, ...target) => decorate(decorators.map(watched), ...target);
  Reflect.set(Reflect, 'decorate', Object.assign(watching, { [HISTORY]: history }));
}

function watched(decorator: Decorator): Decorator {
  return (...args) => {
    const [target, key, descriptor] = args;
    if (key === undefined) noteMethodsOf((target as { prototype: object }).prototype);
    else if (descriptor) noteValuesOf(descriptor, (method) => note(target, key, method));
    return decorator(...args);
  };
}

/** A class decorator may wrap every method. */
function noteMethodsOf(prototype: object): void {
  for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype ?? {})))
    note(prototype, key, value);
}

/**
 * Reports every function that is assigned to the descriptor, because `applyDecorators` runs several
 * decorators as one.
 */
function noteValuesOf(descriptor: PropertyDescriptor, onValue: (value: unknown) => void): void {
  let { value } = descriptor;
  onValue(value);
  const field = Object.getOwnPropertyDescriptor(descriptor, 'value');
  if (typeof value !== 'function' || !field?.writable || !field.configurable) return;
  Object.defineProperty(descriptor, 'value', { get: () => value, set: (next) => onValue((value = next)) });
}

function note(prototype: object, key: string | symbol, method: unknown): void {
  if (typeof method !== 'function') return;
  const methods = history.get(prototype) ?? new Map<string | symbol, Set<Method>>();
  history.set(prototype, methods.set(key, (methods.get(key) ?? new Set()).add(method as Method)));
}
