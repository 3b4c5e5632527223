import { AsyncResource } from 'node:async_hooks';
import { type Subscriber, UnsubscriptionError } from 'rxjs';
import { MIB } from '../protocol/limits';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import type { Gate } from './gate';
import { type Ending, endStream, gateOf } from './reader';

/** How long a new subscriber waits for a busy one before it continues alone. */
const SLOW_SUBSCRIBER_WAIT_MS = 250;
/** How far the busy subscriber may then fall behind before it fails. */
const MAX_LAG_BYTES = 32 * MIB;

interface GroupMember {
  readonly subscriber: Subscriber<unknown>;
  readonly gate: Gate;
  readonly scope: AsyncResource;
  waitTimer?: NodeJS.Timeout;
  /**
   * Set while the others no longer wait for this member. It counts the bytes that it has been given since.
   */
  lag?: number;
}

/**
 * The subscribers of one stream. The stream goes at the pace of the slowest. Each gets its messages in the
 * async context in which it subscribed.
 */
export class SubscriberGroup {
  // The array is replaced and never changed, so that a member can join or leave while a message is being
  // delivered.
  private members: readonly GroupMember[] = [];

  /** `onChange` runs when `isReady` may have become true, or a subscriber has left. */
  constructor(private readonly onChange: () => void) {}

  get subscribers(): Subscriber<unknown>[] {
    return this.members.map(({ subscriber }) => subscriber);
  }

  get isEmpty(): boolean {
    return this.members.length === 0;
  }

  get isReady(): boolean {
    let isWanted = false;
    for (const { gate, lag } of this.members) {
      if (gate.isOpen) isWanted = true;
      else if (lag === undefined) return false;
    }
    return isWanted;
  }

  add(subscriber: Subscriber<unknown>): void {
    const member: GroupMember = {
      subscriber,
      gate: gateOf(subscriber),
      scope: new AsyncResource('TripleStream'),
    };
    this.members = [...this.members, member];
    const onOpen = (): void => {
      if (member.waitTimer) clearTimeout(member.waitTimer);
      member.waitTimer = member.lag = undefined;
      this.onChange();
    };
    subscriber.add(member.gate.onOpen(onOpen));
    subscriber.add(() => {
      clearTimeout(member.waitTimer);
      this.members = this.members.filter((other) => other !== member);
      this.onChange();
    });
  }

  /**
   * Limits how long busy members can pause the stream. Call it before a new subscriber joins. A busy member
   * may never become ready: it may be a loop that has read a header and now waits for the new subscriber, or
   * an iterator that was dropped.
   */
  limitWaitForBusy(): void {
    for (const member of this.members) {
      if (member.gate.isOpen) continue;
      member.waitTimer ??= setTimeout(() => {
        member.lag = 0;
        this.onChange();
      }, SLOW_SUBSCRIBER_WAIT_MS);
    }
  }

  next(message: unknown, bytes = 0): void {
    for (const member of this.members) {
      const { subscriber, scope } = member;
      if (member.lag !== undefined && (member.lag += bytes) > MAX_LAG_BYTES) subscriber.error(leftBehind());
      else scope.runInAsyncScope(subscriber.next, subscriber, message);
    }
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

function leftBehind(): TripleError {
  const reason = `A reader of this stream was busy when another began, and has fallen ${MAX_LAG_BYTES} bytes behind it`;
  return new TripleError(TripleCode.RESOURCE_EXHAUSTED, reason);
}
