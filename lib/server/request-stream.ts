import type { Subscriber } from 'rxjs';
import { SubscriberGroup } from '../flow/subscriber-group';
import { type Ending, readerOf, type Upload } from '../flow/reader';
import { readTwice, refuseLater } from '../flow/sources/single-use';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import { RemoteInbound } from './remote-inbound';
import { RequestErrorCatcher } from './request-error-catcher';

/**
 * The maximum number of subscriptions after the stream has ended. Without it, `retry()` and `repeat()` would loop for
 * ever.
 */
const MAX_LATE_SUBSCRIPTIONS = 1000;

/** The streamed request of one call. Messages wait for a subscriber; several subscribers go at the slowest one's pace. */
export class RequestStream {
  readonly inbound: RemoteInbound<unknown>;
  private readonly readers = new SubscriberGroup(() => this.readers.isEmpty || this.onDemand());
  private readonly catcher: RequestErrorCatcher;
  /**
   * The outgoing calls that this stream is forwarded to. `from` is the number of messages that came before each one.
   */
  private relays: { readonly upload: Upload; readonly from: number }[] = [];
  private count = 0;
  /** The count of the messages that came before the handler first ran. */
  private firstRunFrom?: number;
  private lateSubscriptions = 0;
  private isPaused = false;
  private ending?: Ending;

  constructor(
    private readonly onDemand: () => void,
    failCall: (error: unknown) => void,
  ) {
    this.catcher = new RequestErrorCatcher(failCall);
    this.inbound = new RemoteInbound((subscriber) => this.attach(subscriber), this.catcher);
  }

  get wantsMessage(): boolean {
    return !this.isPaused && this.readers.isReady;
  }

  get hasEnded(): boolean {
    return this.ending !== undefined;
  }

  /**
   * Call this before each run of the handler. It throws if an interceptor runs the handler again after messages were
   * read, because that run would mistake the rest of the request for all of it.
   */
  beginRun(): void {
    if ((this.firstRunFrom ??= this.count) === this.count) return;
    const reason = 'An interceptor ran the handler again, but its request stream can be read only once';
    const error = new TripleError(TripleCode.FAILED_PRECONDITION, reason);
    // Throwing alone would keep an unlimited `retry()` going.
    this.catcher.failCall(error);
    throw error;
  }

  push(message: unknown, bytes: number): void {
    this.count++;
    this.readers.next(message, bytes);
  }

  end(how: Ending): void {
    const { readers, catcher } = this;
    const ending = (this.ending ??= how);
    if (this.isPaused) return;
    if (ending !== 'complete') catcher.expect(ending.error, readers.subscribers);
    readers.end(ending, catcher.failCall);
  }

  private attach(subscriber: Subscriber<unknown>): void {
    if (this.ending && ++this.lateSubscriptions > MAX_LATE_SUBSCRIPTIONS) {
      const reason = 'The handler keeps subscribing to a request stream that has ended';
      return this.catcher.failCall(new TripleError(TripleCode.INTERNAL, reason));
    }
    if (!this.mayRelayTo(readerOf(subscriber)?.upload))
      return refuseLater(subscriber, readTwice('The request stream of a call'));
    if (this.count > 0) this.readers.limitWaitForBusy();
    this.readers.add(subscriber);
    if (this.isPaused) return;
    // Hold messages back for one turn. A handler may pipe them into a Subject and return it, and Nest subscribes to
    // that Subject only a few promises later.
    this.isPaused = true;
    setImmediate(() => {
      this.isPaused = false;
      if (this.ending) this.end(this.ending);
      else this.onDemand();
    });
  }

  /**
   * Returns whether the stream may be forwarded to an outgoing call. It may not after messages went to a call that
   * failed, because the next provider would mistake the rest of the request for all of it.
   */
  private mayRelayTo(upload?: Upload): boolean {
    if (!upload) return true;
    if (this.relays.some((relay) => relay.upload.state === 'lost' && relay.from < this.count)) return false;
    this.relays = [
      ...this.relays.filter((relay) => relay.upload.state === 'sending'),
      { upload, from: this.count },
    ];
    return true;
  }
}
