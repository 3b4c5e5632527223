import { AsyncResource } from 'node:async_hooks';
import { type Subscriber, UnsubscriptionError } from 'rxjs';
import type { Gate } from './gate';
import { type Ending, endStream, gateOf } from './reader';

interface Member {
  readonly subscriber: Subscriber<unknown>;
  readonly gate: Gate;
  readonly scope: AsyncResource;
}

/** The subscribers of one stream. They go at the slowest one's pace, each in the async context that it subscribed in. */
export class Audience {
  // Replaced rather than changed, so that one may join or leave while a message goes round.
  private members: readonly Member[] = [];

  /** `onChange` runs when `isReady` may have become true, or a subscriber has left. */
  constructor(private readonly onChange: () => void) {}

  get subscribers(): Subscriber<unknown>[] {
    return this.members.map(({ subscriber }) => subscriber);
  }

  get isEmpty(): boolean {
    return this.members.length === 0;
  }

  get isReady(): boolean {
    for (const { gate } of this.members) if (!gate.isOpen) return false;
    return !this.isEmpty;
  }

  add(subscriber: Subscriber<unknown>): void {
    const member = { subscriber, gate: gateOf(subscriber), scope: new AsyncResource('TripleStream') };
    this.members = [...this.members, member];
    subscriber.add(member.gate.onOpen(this.onChange));
    subscriber.add(() => {
      this.members = this.members.filter((other) => other !== member);
      this.onChange();
    });
  }

  next(message: unknown): void {
    for (const { subscriber, scope } of this.members)
      scope.runInAsyncScope(subscriber.next, subscriber, message);
  }

  /** `onThrow` gets what a subscriber's teardown throws. */
  end(ending: Ending, onThrow: (error: unknown) => void): void {
    for (const { subscriber, scope } of this.members) {
      try {
        scope.runInAsyncScope(endStream, undefined, subscriber, ending);
      } catch (error) {
        onThrow(error instanceof UnsubscriptionError ? error.errors[0] : error);
      }
    }
  }
}
