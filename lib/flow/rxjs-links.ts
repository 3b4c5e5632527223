import type { Observable, Observer, Subscriber, Subscription, TeardownLogic } from 'rxjs';

// All access to RxJS's private members is in this file. test/flow/rxjs-versions.spec.ts checks it against the
// oldest and the newest RxJS.

interface RxjsInternals {
  destination?: { add?: unknown; partialObserver?: Partial<Observer<unknown>> } | null;
  _parentage?: Subscription | Subscription[] | null;
  _finalizers?: unknown[] | null;
  /** The earlier name of `_finalizers`. */
  _teardowns?: unknown[] | null;
}

/**
 * Returns the subscriber that an operator's subscriber emits to. A subscriber made from callbacks has none.
 */
export function destinationOf(link: Subscription): Subscription | undefined {
  const { destination } = link as unknown as RxjsInternals;
  return typeof destination?.add === 'function' ? (destination as Subscription) : undefined;
}

/**
 * Lists the subscribers from `first` to the final consumer. If one was made from callbacks, the list
 * continues with the subscription that owns it.
 */
export function linksFrom(first: Subscription): Set<Subscription> {
  const links = new Set([first]);
  for (const link of links) {
    const owners = (link as unknown as RxjsInternals)._parentage;
    const next = destinationOf(link) ?? (Array.isArray(owners) ? owners[0] : owners);
    if (next) links.add(next);
  }
  return links;
}

/**
 * Follows the newest chain that emits to `link` upstream, and returns its last subscriber. While a pipe is
 * being subscribed, that is how far the subscription has got.
 */
export function newestFeederOf(link: Subscription): Subscription {
  const { _finalizers, _teardowns } = link as unknown as RxjsInternals;
  const owned = (_finalizers ?? _teardowns ?? []) as Subscription[];
  for (let index = owned.length - 1; index >= 0; index--)
    if (destinationOf(owned[index]) === link) return newestFeederOf(owned[index]);
  return link;
}

/** Replaces the callbacks that a subscriber was made from. It does nothing in RxJS 7.2, which hides them. */
export function replaceObserver(
  link: Subscription,
  replace: (observer: Partial<Observer<unknown>>) => Observer<unknown>,
): void {
  const { destination } = link as unknown as RxjsInternals;
  if (destination?.partialObserver) destination.partialObserver = replace(destination.partialObserver);
}

/** The Observable that a pipe starts from. */
export function rootOf(stream: Observable<unknown>): Observable<unknown> {
  let root = stream;
  while (root.source) root = root.source;
  return root;
}

/** Sets `stream.source`, as RxJS's own operators do, so that `rootOf` can find the start of the pipe. */
export function pipedFrom<Stream extends Observable<unknown>>(
  source: Observable<unknown>,
  stream: Stream,
): Stream {
  stream.source = source;
  return stream;
}

/** The function that an Observable runs for each subscriber. */
export type Subscribe<T> = (this: Observable<T>, subscriber: Subscriber<T>) => TeardownLogic;

/** The function that an Observable was constructed with. A Subject has none. */
function subscribeOf(stream: Observable<unknown>): Subscribe<unknown> | undefined {
  return Object.hasOwn(stream, '_subscribe') ? Reflect.get(stream, '_subscribe') : undefined;
}

/**
 * Replaces the subscribe function of one Observable, in every pipe that uses it. Returns a function that
 * undoes this.
 */
export function replaceSubscribe(
  stream: Observable<unknown>,
  replace: (subscribe: Subscribe<unknown>) => Subscribe<unknown>,
): (() => void) | undefined {
  const subscribe = subscribeOf(stream);
  if (!subscribe) return undefined;
  Reflect.set(stream, '_subscribe', replace(subscribe));
  return () => void Reflect.set(stream, '_subscribe', subscribe);
}

/**
 * Whether both Observables have the same subscribe function, compared as source text. That is the only way to
 * tell which kind of input RxJS's `from` was given.
 */
export function isMadeLike(sample: Observable<unknown>, stream: Observable<unknown>): boolean {
  return String(subscribeOf(stream)) === String(subscribeOf(sample));
}
