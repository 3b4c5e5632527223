import { Observable, type Observer, type Subscriber, type Subscription } from 'rxjs';
import { ALWAYS_OPEN, both, type Gate, type ManualGate } from './gate';
import { destinationOf, linksFrom, newestFeederOf, replaceSubscribe, rootOf } from './rxjs-links';

/** A call's streamed request. It is `lost` once it may have taken messages that no successful call carried. */
export interface Upload {
  state: 'sending' | 'delivered' | 'lost';
}

/** A consumer with demand. It tags its subscriber, and a source follows the chain of subscribers to the tag. */
export interface Reader {
  readonly gate: Gate;
  /** Counts the values that have reached it. */
  readonly arrivals: { count: number };
  /** Set if the values end up in one. */
  readonly upload?: Upload;
}

/** How a source ended. An error is boxed because anything may be thrown, `undefined` included. */
export type Ending = { readonly error: unknown } | 'complete';

// Registered, so that another installed copy of this package finds the tag.
const READER = Symbol.for('nestjs-triple.reader');
/** Spares the sources that `consume` starts for a plain subscriber the search for a reader. */
const UNLIMITED: Reader = { gate: ALWAYS_OPEN, arrivals: { count: 0 } };
type Link = Subscription & { [READER]?: Reader };

/**
 * The reader that is subscribing right now, the link that it does so with, and the source that its pipe starts from.
 * `share()` and hand-written operators subscribe with callbacks, which ends the chain short of the tag; this bridges the gap.
 */
let offer: { readonly reader: Reader; readonly link?: Link; readonly root?: Observable<unknown> } | undefined;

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

/** Whatever subscribes to the start of a pipe feeds its reader, however often the chain breaks in between. */
function watchRoot(root: Observable<unknown>): (() => void) | undefined {
  return replaceSubscribe(root, (subscribe) => (subscriber) => {
    readerOf(subscriber, root);
    return subscribe.call(root, subscriber);
  });
}

/** The tagged link of a chain, or else its last. */
function follow(subscriber: Subscription): Link {
  let link: Link = subscriber;
  for (let next; !link[READER] && (next = destinationOf(link));) link = next;
  return link;
}

/** Whom `subscriber` emits to, as it subscribes to `source`. A plain subscriber is no reader: its demand is unlimited. */
export function readerOf(subscriber: Subscriber<never>, source?: Observable<unknown>): Reader | undefined {
  const link = follow(subscriber);
  if (link[READER]) return link[READER] === UNLIMITED ? undefined : link[READER];
  if (offer && source && rootOf(source) === offer.root) return (link[READER] = offer.reader);
  const owner: Link | undefined = [...linksFrom(link)].find((other: Link) => other[READER]);
  const likely = owner?.[READER] ?? offer?.reader;
  if (!likely || likely === UNLIMITED) return undefined;
  const gap = !owner && offer?.link ? newestFeederOf(offer.link) : undefined;
  return (link[READER] = onTrial(
    link as Subscriber<unknown>,
    likely,
    gap as Subscriber<unknown> | undefined,
  ));
}

export function gateOf(subscriber: Subscriber<never>): Gate {
  return readerOf(subscriber)?.gate ?? ALWAYS_OPEN;
}

/**
 * A subscriber near a reader may be an operator's, or may have nothing to do with it. So the reader's gate counts
 * only from the moment that a value given to the subscriber is seen to reach the reader, or `gap`: the link at which
 * the reader's chain broke off. An async step after that link would hide the value from the reader itself.
 */
function onTrial(subscriber: Subscriber<unknown>, reader: Reader, gap?: Subscriber<unknown>): Reader {
  const { gate, arrivals } = reader;
  const { next } = subscriber;
  let isProven = false;
  subscriber.next = (value) => {
    const before = arrivals.count;
    const hasCrossed = emitsTo(gap, () => next.call(subscriber, value));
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
 * Subscribes on behalf of a reader for as long as `owner` lasts. The subscription joins its owner before it
 * starts, so that closing the owner also stops a source that is still emitting synchronously.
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

/** Subscribes as a new reader. */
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

/** Ends a reader's subscription, and then lets go of any shared source. Throws what the source's teardown throws. */
export function stopReading(subscription: Subscription | undefined, gate: ManualGate): void {
  try {
    subscription?.unsubscribe();
  } finally {
    gate.release();
  }
}

/** What a reader in the middle of a pipe is made of: its own gate, and that of the reader after it. */
export function before(reader: Reader | undefined, gate: Gate): Omit<Reader, 'arrivals'> {
  return { gate: both(gate, reader?.gate ?? ALWAYS_OPEN), upload: reader?.upload };
}

/** The source, obeying `gate` whoever subscribes to it, besides that subscriber's own. */
export function bindGate<T>(gate: Gate, source: Observable<T>): Observable<T> {
  return new Observable<T>((subscriber) => {
    const reader = readerOf(subscriber);
    if (reader?.gate === gate)
      return offering(reader, source, () => source.subscribe(subscriber), subscriber);
    return subscribeWithGate(before(reader, gate), source, subscriber, subscriber);
  });
}

/** Ends a subscriber with its reader on offer, for whatever `concat`, `catchError` or `retry` subscribes next. */
export function endStream(subscriber: Subscriber<never>, ending: Ending): void {
  const link = follow(subscriber);
  const end = (): void => (ending === 'complete' ? subscriber.complete() : subscriber.error(ending.error));
  offering(link[READER], undefined, end, link);
}
