import { noop, Observable, type Observer, type Operator, type Subscriber, type Subscription } from 'rxjs';
import { currentGate, type Ending, endWithGate, type Gate } from '../flow/gate';
import { TripleInbound } from '../flow/triple-inbound';

/**
 * A caller can fail this stream at will, and RxJS crashes the process over an error that a subscriber has no
 * callback for. So here, and in everything piped from here, a missing callback ignores the error.
 */
export class RemoteInbound<T> extends TripleInbound<T> {
  override lift<Result>(operator?: Operator<T, Result>): Observable<Result> {
    const lifted = new RemoteInbound<Result>();
    lifted.source = this;
    lifted.operator = operator;
    return lifted;
  }

  override subscribe(
    observer?: Partial<Observer<T>> | ((value: T) => void) | null,
    error?: ((error: unknown) => void) | null,
    complete?: (() => void) | null,
  ): Subscription {
    if (typeof observer !== 'object' || observer === null)
      return super.subscribe(observer, error ?? noop, complete);
    if (observer.error) return super.subscribe(observer);
    return super.subscribe({
      next: observer.next?.bind(observer),
      complete: observer.complete?.bind(observer),
      error: noop,
    });
  }
}

interface Reader {
  readonly subscriber: Subscriber<unknown>;
  readonly gate: Gate;
}

/** The streamed request of one call. Messages wait for a subscriber; several subscribers go at the slowest one's pace. */
export class RequestStream {
  readonly inbound: TripleInbound<unknown> = new RemoteInbound((subscriber) => this.attach(subscriber));
  private readers: readonly Reader[] = [];
  private isHeld = false;
  private ending?: Ending;

  constructor(private readonly onDemand: () => void) {}

  get wantsMessage(): boolean {
    const { readers } = this;
    if (this.isHeld || readers.length === 0) return false;
    for (const reader of readers) if (!reader.gate.isOpen) return false;
    return true;
  }

  get hasEnded(): boolean {
    return this.ending !== undefined;
  }

  push(message: unknown): void {
    for (const { subscriber } of this.readers) subscriber.next(message);
  }

  end(ending: Ending): void {
    this.ending ??= ending;
    if (!this.isHeld)
      for (const { subscriber, gate } of this.readers) endWithGate(gate, subscriber, this.ending);
  }

  private attach(subscriber: Subscriber<unknown>): void {
    const reader = { subscriber, gate: currentGate() };
    this.readers = [...this.readers, reader];
    subscriber.add(reader.gate.onOpen(this.onDemand));
    subscriber.add(() => {
      this.readers = this.readers.filter((other) => other !== reader);
      if (this.readers.length > 0) this.onDemand();
    });
    if (this.isHeld) return;
    // A handler may feed a Subject from here and return it. Nest subscribes to that a few promises later.
    this.isHeld = true;
    setImmediate(() => {
      this.isHeld = false;
      if (this.ending) this.end(this.ending);
      else this.onDemand();
    });
  }
}
