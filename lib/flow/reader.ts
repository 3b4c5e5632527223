import { Observable, type Observer, type Subscriber, type Subscription } from 'rxjs';
import { ALWAYS_OPEN, both, type Gate, type ManualGate } from './gate';
import { destinationOf, linksFrom, newestFeederOf, replaceSubscribe, rootOf } from './rxjs-links';

/**
 * The state of a call's streamed request. It is `lost` if a failed call may have taken messages from the
 * source.
 */
export interface Upload {
  state: 'sending' | 'delivered' | 'lost';
}

/**
 * A consumer that can pause its source. It tags its RxJS subscriber with this object. A source finds the tag
 * by following the chain of subscribers, each of which is called a link.
 */
export interface Reader {
  readonly gate: Gate;
  /** Counts the values that have reached it. */
  readonly arrivals: { count: number };
  /** Set if the values are sent as a call's streamed request. */
  readonly upload?: Upload;
}

/** How a source ended. An error is boxed because anything may be thrown, `undefined` included. */
export type Ending = { readonly error: unknown } | 'complete';

// `Symbol.for` lets another installed copy of this package find the tag.
const READER = Symbol.for('nestjs-triple.reader');
/**
 * The tag of a subscriber that never pauses. It ends the search for a reader early, which matters for the
 * many inner sources of `consume`.
 */
const UNLIMITED: Reader = { gate: ALWAYS_OPEN, arrivals: { count: 0 } };
type Link = Subscription & { [READER]?: Reader };

/**
 * The reader that is subscribing at this moment, with its subscriber and the first source of its pipe.
 * `share()` and hand-written operators subscribe with callbacks, so the chain of subscribers ends before the
 * tag. A source then uses this reader instead.
 */
let offer: { readonly reader: Reader; readonly link?: Link; readonly root?: Observable<unknown> } | undefined;

/** Runs `action`, and offers `reader` meanwhile to the sources that cannot find a tag. */
export function offering<Result>(
  reader: Reader | undefined,
  source: Observable<unknown> | undefined,
  action: () => Result,
  link?: Subscription,
): Result {
  const outer = offer;
  offer = reader && reader !== UNLIMITED ? { reader, link, root: source && rootOf(source) } : undefined;
  const stopWatching = offer?.root && offer.root !== source ? watchRoot(offer.root) : undefined;
  try {
    return action();
  } finally {
    stopWatching?.();
    offer = outer;
  }
}

/**
 * Tags every subscriber of a pipe's first source, because it feeds the pipe's reader even if the chain is
 * broken. Returns a function that stops this.
 */
function watchRoot(root: Observable<unknown>): (() => void) | undefined {
  return replaceSubscribe(root, (subscribe) => (subscriber) => {
    readerOf(subscriber, root);
    return subscribe.call(root, subscriber);
  });
}

/** Returns the first tagged link after `subscriber`, or the last link if none is tagged. */
function findTaggedLink(subscriber: Subscription): Link {
  let link: Link = subscriber;
  for (let next; !link[READER] && (next = destinationOf(link));) link = next;
  return link;
}

/**
 * Finds the reader that `subscriber` emits to, while it subscribes to `source`. Returns undefined if there is
 * none, which means that the source never has to pause.
 */
export function readerOf(subscriber: Subscriber<never>, source?: Observable<unknown>): Reader | undefined {
  const link = findTaggedLink(subscriber);
  if (link[READER]) return link[READER] === UNLIMITED ? undefined : link[READER];
  if (offer && source && rootOf(source) === offer.root) return (link[READER] = offer.reader);
  const owner: Link | undefined = [...linksFrom(link)].find((other: Link) => other[READER]);
  const likely = owner?.[READER] ?? offer?.reader;
  if (!likely || likely === UNLIMITED) return undefined;
  const brokenLink = !owner && offer?.link ? newestFeederOf(offer.link) : undefined;
  return (link[READER] = provisionalReader(
    link as Subscriber<unknown>,
    likely,
    brokenLink as Subscriber<unknown> | undefined,
  ));
}

export function gateOf(subscriber: Subscriber<never>): Gate {
  return readerOf(subscriber)?.gate ?? ALWAYS_OPEN;
}

/**
 * Returns a reader whose gate stays open until we have seen that `subscriber` really feeds `reader`. It may
 * belong to an operator in the reader's pipe, but it may also be unrelated, and must then never be paused.
 *
 * The proof is a value that synchronously reaches the reader, or reaches `brokenLink`, where the reader's
 * chain ended. We watch that link too, because an async operator after it would delay the value.
 */
function provisionalReader(
  subscriber: Subscriber<unknown>,
  reader: Reader,
  brokenLink?: Subscriber<unknown>,
): Reader {
  const { gate, arrivals } = reader;
  const { next } = subscriber;
  let isProven = false;
  subscriber.next = (value) => {
    const before = arrivals.count;
    const hasCrossed = emitsTo(brokenLink, () => next.call(subscriber, value));
    if (!hasCrossed && arrivals.count === before) return;
    isProven = true;
    subscriber.next = next;
  };
  return {
    ...reader,
    gate: {
      get isOpen() {
        return !isProven || gate.isOpen;
      },
      get isShared() {
        return gate.isShared;
      },
      onOpen: (wake) => gate.onOpen(wake),
      onChange: (watcher) => gate.onChange(watcher),
    },
  };
}

/** Runs `send`, and tells whether `link` was given a value meanwhile. */
function emitsTo(link: Subscriber<unknown> | undefined, send: () => void): boolean {
  if (!link || link.closed) {
    send();
    return false;
  }
  const { next } = link;
  let isReached = false;
  link.next = (value) => {
    isReached = true;
    next.call(link, value);
  };
  try {
    send();
  } finally {
    link.next = next;
  }
  return isReached;
}

/**
 * Subscribes to `source` for a reader, until `owner` is closed. The subscription is added to `owner` before
 * it starts, so that closing `owner` also stops a source that emits synchronously.
 */
export function subscribeFor<T>(
  reader: Reader | undefined,
  source: Observable<T>,
  owner: Subscription,
  observer: Observer<T>,
): void {
  new Observable<T>((subscriber) => {
    owner.add(subscriber);
    (subscriber as Link)[READER] = reader ?? UNLIMITED;
    return subscriber.closed
      ? undefined
      : offering(reader, source, () => source.subscribe(subscriber), subscriber);
  }).subscribe(observer);
}

/** Subscribes to `source` as a new reader with the given gate, until `owner` is closed. */
export function subscribeWithGate<T>(
  { gate, upload }: Omit<Reader, 'arrivals'>,
  source: Observable<T>,
  owner: Subscription,
  observer: Observer<T>,
): void {
  const arrivals = { count: 0 };
  subscribeFor({ gate, arrivals, upload }, source, owner, {
    next(value) {
      arrivals.count++;
      observer.next(value);
    },
    error: (error) => observer.error(error),
    complete: () => observer.complete(),
  });
}

/**
 * Unsubscribes a reader, and then releases its gate, so that a shared source is not left paused. Throws if
 * the source's teardown throws.
 */
export function stopReading(subscription: Subscription | undefined, gate: ManualGate): void {
  try {
    subscription?.unsubscribe();
  } finally {
    gate.release();
  }
}

/**
 * Describes a reader in the middle of a pipe. It is ready when both its own `gate` and the next `reader` are.
 */
export function before(reader: Reader | undefined, gate: Gate): Omit<Reader, 'arrivals'> {
  return { gate: both(gate, reader?.gate ?? ALWAYS_OPEN), upload: reader?.upload };
}

/** Returns `source` so that it pauses for `gate`, as well as for the gate of its subscriber. */
export function bindGate<T>(gate: Gate, source: Observable<T>): Observable<T> {
  return new Observable<T>((subscriber) => {
    const reader = readerOf(subscriber);
    if (reader?.gate === gate)
      return offering(reader, source, () => source.subscribe(subscriber), subscriber);
    return subscribeWithGate(before(reader, gate), source, subscriber, subscriber);
  });
}

/**
 * Completes or fails a subscriber. Its reader is offered meanwhile, so that the next source of `concat`,
 * `catchError` or `retry` finds it.
 */
export function endStream(subscriber: Subscriber<never>, ending: Ending): void {
  const link = findTaggedLink(subscriber);
  const end = (): void => (ending === 'complete' ? subscriber.complete() : subscriber.error(ending.error));
  offering(link[READER], undefined, end, link);
}
