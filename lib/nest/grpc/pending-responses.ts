import { Observable, type Subscriber } from 'rxjs';
import { ALWAYS_OPEN, ManualGate } from '../../flow/gate';
import { Queue } from '../../flow/queue';
import { before, type Ending, endStream, readerOf, subscribeWithGate } from '../../flow/reader';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';

export interface PendingLimit {
  /** Maximum number of waiting responses, not counting one burst. */
  readonly count: number;
  /** What to do above `count`: fail the call, or move the responses to the send buffer, which has limits in bytes. */
  readonly excess: 'fail' | 'buffer';
}

/** Limits an endless burst, such as `range(0, Infinity)`. */
const MAX_BURST = 5_000_000;
/** Nest stops reading a call's requests when this many of its responses wait. */
const PAUSE_REQUESTS_AT = 16;

/**
 * The responses of one call that wait for its client, counted as Nest's `maxPendingResponses` does. A burst is not
 * counted: what a handler emits in one turn of the event loop when nothing was waiting, such as `from(rows)`.
 */
export class PendingResponses {
  /** Open while the call's requests should be read. */
  readonly requestGate = new ManualGate(true);
  private readonly sourceGate = new ManualGate(true);
  private waiting = new Queue<unknown>();
  /** Number of responses at the front of `waiting` that belong to the burst. */
  private burst = 0;
  private burstEnd?: NodeJS.Immediate;

  constructor(private readonly limit: PendingLimit) {}

  /** Emits each response when the client is ready for it. */
  relay(responses: Observable<unknown>): Observable<unknown> {
    return new Observable((subscriber) => this.run(responses, subscriber));
  }

  private run(responses: Observable<unknown>, subscriber: Subscriber<unknown>): void {
    const reader = readerOf(subscriber);
    const client = reader?.gate ?? ALWAYS_OPEN;
    let ending: Ending | undefined;
    const drain = (): void => {
      while (this.waiting.length > 0 && (client.isOpen || this.isOverLimit) && !subscriber.closed)
        subscriber.next(this.take());
      if (ending && this.waiting.length === 0) return endStream(subscriber, ending);
      this.sourceGate.set(this.waiting.length === 0);
      this.requestGate.set(this.waiting.length < PAUSE_REQUESTS_AT);
    };
    const end = (how: Ending): void => {
      ending = how;
      drain();
    };

    subscriber.add(client.onOpen(drain));
    subscribeWithGate(before(reader, this.sourceGate), responses, subscriber, {
      next: (response) => {
        if (client.isOpen && this.waiting.length === 0) return subscriber.next(response);
        this.add(response);
        if (this.isOverLimit && this.limit.excess === 'fail') subscriber.error(tooManyWaiting());
        else drain();
      },
      error: (error) => end({ error }),
      complete: () => end('complete'),
    });
    subscriber.add(() => {
      clearImmediate(this.burstEnd);
      this.waiting = new Queue();
      this.sourceGate.release();
      this.requestGate.release();
    });
  }

  private get isOverLimit(): boolean {
    return this.waiting.length - this.burst > this.limit.count;
  }

  private add(response: unknown): void {
    if (this.waiting.length === 0) this.burstEnd ??= setImmediate(() => (this.burstEnd = undefined));
    if (this.burstEnd && this.burst === this.waiting.length && this.burst < MAX_BURST) this.burst++;
    this.waiting.push(response);
  }

  private take(): unknown {
    if (this.burst > 0) this.burst--;
    return this.waiting.shift();
  }
}

function tooManyWaiting(): TripleError {
  return new TripleError(
    TripleCode.RESOURCE_EXHAUSTED,
    'Too many responses are waiting for the client to read them',
  );
}
