import { Observable, type Observer, type Subscription } from 'rxjs';

/**
 * A consumer's readiness. The consumer exposes it for the synchronous duration of its `subscribe`; a
 * demand-aware source picks it up there and checks it between messages. Unlike a count, it passes
 * through `map` and `filter` untouched.
 */
export interface Gate {
  readonly isOpen: boolean;
  /** Calls the listener whenever the gate may have opened. Returns a function that removes it. */
  onOpen(listener: () => void): () => void;
}

export const ALWAYS_OPEN: Gate = { isOpen: true, onOpen: () => () => undefined };

/** A gate that its owner opens and closes. */
export class Valve implements Gate {
  // Replaced rather than changed, so that a listener may add or remove one while they are being called.
  private listeners: readonly (() => void)[] = [];
  private isReleased = false;

  constructor(public isOpen: boolean) {}

  set(isOpen: boolean): void {
    if (isOpen === this.isOpen || this.isReleased) return;
    this.isOpen = isOpen;
    if (isOpen) for (const listener of this.listeners) listener();
  }

  /** Opens for good, so that a shared source which picked this gate up outlives its consumer. */
  release(): void {
    this.set(true);
    this.isOpen = this.isReleased = true;
  }

  onOpen(listener: () => void): () => void {
    this.listeners = [...this.listeners, listener];
    return () => {
      this.listeners = this.listeners.filter((other) => other !== listener);
    };
  }
}

/** Open while both are. */
export function both(first: Gate, second: Gate): Gate {
  if (second === ALWAYS_OPEN) return first;
  return {
    get isOpen() {
      return first.isOpen && second.isOpen;
    },
    onOpen(listener) {
      const removers = [first.onOpen(listener), second.onOpen(listener)];
      return () => removers.forEach((remove) => remove());
    },
  };
}

let exposed = ALWAYS_OPEN;

/** The gate of the consumer that is subscribing right now. A plain subscriber has unlimited demand. */
export function currentGate(): Gate {
  return exposed;
}

export function withGate<Result>(gate: Gate, action: () => Result): Result {
  const outer = exposed;
  exposed = gate;
  try {
    return action();
  } finally {
    exposed = outer;
  }
}

/**
 * Subscribes under a gate for as long as `owner` lasts. The subscription joins its owner before it
 * starts, so that closing the owner also stops a source that is still emitting synchronously.
 */
export function subscribeWithGate<T>(
  gate: Gate,
  source: Observable<T>,
  owner: Subscription,
  observer: Observer<T>,
): void {
  new Observable<T>((subscriber) => {
    owner.add(subscriber);
    return subscriber.closed ? undefined : withGate(gate, () => source.subscribe(subscriber));
  }).subscribe(observer);
}

/** How a source ended. An error is boxed because anything may be thrown, `undefined` included. */
export type Ending = { readonly error: unknown } | 'complete';

/** Ends a subscriber with its gate exposed again, which hands it to `concat`, `catchError` and `retry`. */
export function endWithGate(gate: Gate, subscriber: Observer<never>, ending: Ending): void {
  withGate(gate, () => (ending === 'complete' ? subscriber.complete() : subscriber.error(ending.error)));
}
