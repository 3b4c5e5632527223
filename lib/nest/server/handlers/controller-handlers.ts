import {
  type ControllerOptions,
  declare,
  type DecoratedHandler,
  isDeclared,
  labelOf,
} from './handler-declaration';
import { inheritMetadata, keepsEnhancers, type Method } from './handler-metadata';
import { readDecoratedParameters } from './handler-parameters';
import { isWrapper, wrapHandler } from './handler-wrapper';
import { replacedMethods } from './replaced-methods';

/** A handler as our decorators last saw it. Other decorators and subclasses may have replaced its function since. */
interface KnownHandler extends DecoratedHandler {
  /** The prototype that it was declared on. */
  readonly owner: object;
  latest: Method;
}

const HANDLERS = Symbol('triple:handlers');

/**
 * Declares a method as a handler. If other decorators wrap it, above or below ours, each wrapper gets its
 * metadata.
 */
export function addHandler(
  prototype: object,
  key: string,
  descriptor: PropertyDescriptor | undefined,
  decorated: DecoratedHandler,
): void {
  if (typeof descriptor?.value !== 'function') throw notAMethod(prototype, key);
  // Until its last decorator has run, the prototype still holds the function as it was written.
  const handler = { ...decorated, owner: prototype, latest: ownMethod(prototype, key) ?? descriptor.value };
  remember(key, handler);
  const replace = (method: Method): void => {
    inheritMetadata(handler.latest, method);
    declare(prototype, key, method, handler);
    handler.latest = method;
  };
  for (const earlier of replacedMethods(prototype, key)) inheritMetadata(earlier, descriptor.value);
  replace(descriptor.value);
  Object.defineProperty(descriptor, 'value', { get: () => handler.latest, set: replace, enumerable: true });
}

/**
 * Installs every handler on this class, including inherited and overridden ones, with all the metadata that
 * was declared for it.
 */
export function adoptHandlers(prototype: object, controller: ControllerOptions): void {
  for (const [key, handler] of handlersOf(prototype)) install(prototype, key, { ...handler, controller });
}

/**
 * Checks a controller's handlers just before Nest binds them. Throws if one has lost guards or other
 * enhancers. It is too late to restore those, because Nest has already decided which enhancers to create.
 */
export function checkHandlers(instance: object): void {
  const prototype: object = Object.getPrototypeOf(instance);
  for (const [key, handler] of handlersOf(prototype)) {
    const isInstalled = isWrapper(handler.latest) && ownMethod(prototype, key) === handler.latest;
    const served = isInstalled ? handler : installLate(prototype, key, handler);
    // If the constructor has put a function on the instance, as with `bind`, give it the metadata. Nest calls
    // that function, and looks for the guards on it.
    const own = ownMethod(instance, key);
    if (!served || !own || isWrapper(own)) continue;
    const wrapper = wrapHandler(own, key, !served.parameters);
    inheritMetadata(served.latest, wrapper);
    Reflect.set(instance, key, wrapper);
  }
}

/**
 * Installs a handler whose final function no `@TripleService` has seen. Returns undefined if the method is
 * not served.
 */
function installLate(prototype: object, key: string, handler: KnownHandler): KnownHandler | undefined {
  const holder = chainOf(prototype).find((each) => Object.hasOwn(each, key))!;
  const method = ownMethod(holder, key);
  const isServed = method !== undefined && isDeclared(method);
  // Without `@TripleService`, an override is not a handler, as on Nest's own transports.
  if (!isServed && holder !== handler.owner) return undefined;
  const earlier = [handler.latest, ...replacedMethods(holder, key)];
  if (!isServed || !earlier.every((each) => keepsEnhancers(each, method))) throw lostMetadata(prototype, key);
  return install(prototype, key, handler);
}

function install(owner: object, key: string, handler: KnownHandler): KnownHandler {
  const chain = chainOf(owner);
  const holders = chain.slice(0, chain.indexOf(handler.owner) + 1).filter((each) => Object.hasOwn(each, key));
  const method = ownMethod(holders[0], key);
  if (!method) throw notAMethod(owner, key);
  const parameters =
    holders.map((each) => readDecoratedParameters(each, key)).find(Boolean) ?? handler.parameters;
  const wrapper = wrapHandler(method, key, !parameters);
  const earlierFunctions = holders.flatMap((holder) => [
    ownMethod(holder, key),
    ...replacedMethods(holder, key),
  ]);
  for (const earlier of [...earlierFunctions, handler.latest]) if (earlier) inheritMetadata(earlier, wrapper);
  Object.defineProperty(owner, key, { value: wrapper, writable: true, configurable: true });
  const installed = { ...handler, parameters, owner, latest: wrapper };
  remember(key, installed);
  declare(owner, key, wrapper, installed);
  return installed;
}

export function hasHandlers(prototype: object): boolean {
  return handlersOf(prototype).size > 0;
}

function handlersOf(prototype: object): ReadonlyMap<string, KnownHandler> {
  return Reflect.getMetadata(HANDLERS, prototype) ?? new Map();
}

function remember(key: string, handler: KnownHandler): void {
  Reflect.defineMetadata(HANDLERS, new Map(handlersOf(handler.owner)).set(key, handler), handler.owner);
}

export function chainOf(prototype: object | null): object[] {
  return prototype ? [prototype, ...chainOf(Object.getPrototypeOf(prototype))] : [];
}

export function ownMethod(holder: object, key: string): Method | undefined {
  const value: unknown = Object.getOwnPropertyDescriptor(holder, key)?.value;
  return typeof value === 'function' ? (value as Method) : undefined;
}

function notAMethod(prototype: object, key: string): Error {
  return new TypeError(
    `${labelOf(prototype, key)}: a handler must be a method, not a property or an accessor`,
  );
}

function lostMetadata(prototype: object, key: string): Error {
  return new Error(
    `${labelOf(prototype, key)}: a decorator replaced this handler and dropped its metadata, which holds its ` +
      'guards. Write @TripleService above every other decorator of the class, and it will be restored',
  );
}
