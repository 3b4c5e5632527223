import { noop, type Observable, type Subscriber, Subscription } from 'rxjs';
import { SubscriberGroup } from '../flow/subscriber-group';
import { ManualGate } from '../flow/gate';
import { hold, Queue } from '../flow/queue';
import { type Ending, endStream, stopReading, subscribeWithGate, type Upload } from '../flow/reader';
import { pipedFrom } from '../flow/rxjs-links';
import { TripleInbound } from '../flow/triple-inbound';

/** How many messages an interceptor may read before the call is sent, and still have them sent. */
const MAX_PEEKED = 10_000;

/**
 * A streamed request as interceptors see it. Until the call is sent, it is read once and buffered, so that no message
 * is lost when an interceptor waits or reads ahead. A later subscriber, as with `retry`, subscribes to the source
 * again.
 */
export class BufferedRequest {
  readonly stream: Observable<unknown>;
  /** Set when the call is sent. The next subscriber is then the call itself. */
  isSending = false;
  /** Whether the source has been subscribed. */
  isStarted = false;
  private readonly gate = new ManualGate(false);
  private readonly subscription = new Subscription();
  private readonly readers = new SubscriberGroup(() => this.followReaders());
  /** Every message so far. Unset once the call has taken them, or when there are too many. */
  private kept?: Queue<unknown> = new Queue();
  private ending?: Ending;

  constructor(
    private readonly source: Observable<unknown>,
    private readonly upload: Upload,
  ) {
    this.stream = pipedFrom(source, new TripleInbound((subscriber) => this.attach(subscriber)));
  }

  /** Subscribes to the source now, so that nothing is missed that a Subject emits while the interceptors run. */
  start(): void {
    if (this.isStarted) return;
    this.isStarted = true;
    subscribeWithGate({ gate: this.gate, upload: this.upload }, this.source, this.subscription, {
      next: (message) => this.onMessage(message),
      error: (error) => this.end({ error }),
      complete: () => this.end('complete'),
    });
  }

  close(): void {
    stopReading(this.subscription, this.gate);
  }

  private attach(subscriber: Subscriber<unknown>): Subscription | void {
    const { kept } = this;
    if (this.isSending) this.kept = undefined;
    if (!kept) this.upload.state = 'lost';
    if (!kept || (this.isSending && !this.isStarted)) {
      this.isStarted = true;
      return this.source.subscribe(subscriber);
    }
    for (const message of kept) subscriber.next(message);
    if (this.ending) return endStream(subscriber, this.ending);
    this.readers.add(subscriber);
    this.followReaders();
    this.start();
  }

  private onMessage(message: unknown): void {
    const { readers } = this;
    if (this.kept && this.kept.length >= MAX_PEEKED && !readers.isEmpty) this.kept = undefined;
    const overflow = this.kept && hold(this.kept, message, 'A call that waits for its interceptors');
    if (overflow) return this.end({ error: overflow });
    readers.next(message);
    this.followReaders();
  }

  private followReaders(): void {
    if (this.readers.isEmpty && !this.kept) this.close();
    else this.gate.set(this.readers.isReady);
  }

  private end(ending: Ending): void {
    this.ending = ending;
    this.readers.end(ending, noop);
    this.close();
  }
}
