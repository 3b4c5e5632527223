import { type Observable, type Observer, Subscription } from 'rxjs';
import { ALWAYS_OPEN, type Gate, ManualGate } from '../flow/gate';
import { hold, Queue } from '../flow/queue';
import { type Ending, stopReading, subscribeWithGate } from '../flow/reader';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import type { MethodSchema } from '../schema/service-schema';
import { isThenable } from '../support/thenable';

interface ReplySink extends Observer<unknown> {
  /** Open while the peer can take another reply. */
  readonly gate: Gate;
}

/**
 * Replies with an Observable's last value. Completing without a value is an error, unless the method's reply type is
 * empty.
 */
export function singleReply(
  method: MethodSchema,
  reply: (message: unknown) => void,
  error: (error: unknown) => void,
): ReplySink {
  let last: unknown;
  let hasReply = method.hasEmptyReply;
  return {
    gate: ALWAYS_OPEN,
    next(message) {
      last = message;
      hasReply = true;
    },
    error,
    complete() {
      if (hasReply) reply(last);
      else error(new TripleError(TripleCode.INTERNAL, 'The handler completed without emitting a response'));
    },
  };
}

interface Slot {
  outcome?: { readonly reply: unknown } | { readonly error: unknown };
}

/** Reads a handler's Observable at the peer's pace. If it emits promises, they are awaited and sent in order. */
export class ReplyRelay {
  readonly gate = new ManualGate(true);
  private readonly subscription = new Subscription();
  /** The replies that wait behind a pending promise, starting with that promise. */
  private readonly slots = new Queue<Slot>();
  private ending?: Ending;

  constructor(private readonly sink: ReplySink) {
    this.subscription.add(sink.gate.onOpen(() => this.followSink()));
  }

  read(replies: Observable<unknown>): void {
    subscribeWithGate({ gate: this.gate }, replies, this.subscription, {
      next: (reply) => {
        if (this.slots.length > 0 || isThenable(reply)) this.enqueue(reply);
        else this.sink.next(reply);
        this.followSink();
      },
      error: (error) => this.end({ error }),
      complete: () => this.end('complete'),
    });
  }

  /** Throws what the handler's teardown throws. */
  close(): void {
    stopReading(this.subscription, this.gate);
  }

  private followSink(): void {
    this.gate.set(this.sink.gate.isOpen && this.slots.length === 0);
  }

  private enqueue(reply: unknown): void {
    const slot: Slot = {};
    const fill = (outcome: Slot['outcome']): void => {
      slot.outcome = outcome;
      this.drain();
    };
    Promise.resolve(reply).then(
      (value) => fill({ reply: value }),
      (error) => fill({ error }),
    );
    const overflow = hold(this.slots, slot, 'A reply stream of promises');
    if (overflow) this.sink.error(overflow);
  }

  private end(ending: Ending): void {
    this.ending = ending;
    this.drain();
  }

  private drain(): void {
    const { slots, sink, subscription } = this;
    while (slots.peek()?.outcome && !subscription.closed) {
      const outcome = slots.shift().outcome!;
      if ('error' in outcome) sink.error(outcome.error);
      else sink.next(outcome.reply);
    }
    if (subscription.closed) return;
    if (!this.ending || slots.length > 0) this.followSink();
    else if (this.ending === 'complete') sink.complete();
    else sink.error(this.ending.error);
  }
}
