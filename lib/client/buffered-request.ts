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
 * A streamed request as interceptors see it. Until it is sent it is read once for all of them and kept, so that
 * nothing is lost to one that waits or looks ahead. A later subscriber, as under `retry`, reads the source anew.
 */
export class BufferedRequest {
  readonly stream: Observable<unknown>;
  /** From now on, the first to subscribe is the call itself. */
  isSending = false;
  /** Whether the source has been subscribed. */
  isStarted = false;
  private readonly gate = new ManualGate(false);
  private readonly subscription = new Subscription();
  private readonly readers = new SubscriberGroup(() => this.followReaders());
  /** Every message so far, for as long as that is of use. */
  private kept?: Queue<unknown> = new Queue();
  private ending?: Ending;

  constructor(
    private readonly source: Observable<unknown>,
    private readonly upload: Upload,
  ) {
    this.stream = pipedFrom(source, new TripleInbound((subscriber) => this.attach(subscriber)));
  }

  /** Subscribes now, so as to miss nothing that a Subject emits meanwhile. */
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
