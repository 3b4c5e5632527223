import type { Observable, Observer, Subscriber, Subscription, TeardownLogic } from 'rxjs';

// Everything that is read of RxJS's insides. test/flow/rxjs-versions.spec.ts pins it on the oldest and newest RxJS.

interface RxjsInternals {
  destination?: { add?: unknown; partialObserver?: Partial<Observer<unknown>> } | null;
  _parentage?: Subscription | Subscription[] | null;
  _finalizers?: unknown[] | null;
  /** The earlier name of `_finalizers`. */
  _teardowns?: unknown[] | null;
}

/** The subscriber that an operator's subscriber emits to. One made from callbacks has none. */
export function destinationOf(link: Subscription): Subscription | undefined {
  const { destination } = link as unknown as RxjsInternals;
  return typeof destination?.add === 'function' ? (destination as Subscription) : undefined;
}

/** The links from here to the last consumer. Where an operator has subscribed with callbacks, it goes on to the owner. */
export function linksFrom(first: Subscription): Set<Subscription> {
  const links = new Set([first]);
  for (const link of links) {
    const owners = (link as unknown as RxjsInternals)._parentage;
    const next = destinationOf(link) ?? (Array.isArray(owners) ? owners[0] : owners);
    if (next) links.add(next);
  }
  return links;
}

/** The far end of the newest chain that emits to `link`. While a pipe is being subscribed, that is how far it has got. */
export function newestFeederOf(link: Subscription): Subscription {
  const { _finalizers, _teardowns } = link as unknown as RxjsInternals;
  const owned = (_finalizers ?? _teardowns ?? []) as Subscription[];
  for (let index = owned.length - 1; index >= 0; index--)
    if (destinationOf(owned[index]) === link) return newestFeederOf(owned[index]);
  return link;
}

/** Swaps the callbacks that a subscriber was made from. In RxJS 7.2 they are out of reach, and stay. */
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

/** Records that `stream` is `source` behind an operator, as RxJS's own operators do. */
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

/** Changes how this one Observable is subscribed, in every pipe that holds it. Returns a function that undoes that. */
export function replaceSubscribe(
  stream: Observable<unknown>,
  replace: (subscribe: Subscribe<unknown>) => Subscribe<unknown>,
): (() => void) | undefined {
  const subscribe = subscribeOf(stream);
  if (!subscribe) return undefined;
  Reflect.set(stream, '_subscribe', replace(subscribe));
  return () => void Reflect.set(stream, '_subscribe', subscribe);
}

/** Whether the same code made both. `from` has one function for each kind of input, and only its text tells them apart. */
export function isMadeLike(sample: Observable<unknown>, stream: Observable<unknown>): boolean {
  return String(subscribeOf(stream)) === String(subscribeOf(sample));
}
