import { describeFailure } from '../../client/client-events';
import type { AttemptListener, Invocation, Outcome } from '../../client/invocation';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError } from '../../protocol/triple-error';
import { isJavaMethod } from '../../schema/is-java-method';
import { type CallRoute, ClusterCall, type Substitute } from '../calling/cluster-call';
import { groupLeftOut } from '../cluster-events';
import { isBusinessError } from '../health/provider-faults';
import type { Merger } from './mergers';

/** Calls each group, with its own balancing and failover but on the call's one clock, and merges the replies. */
export class MergedCall implements Substitute {
  private readonly calls: readonly ClusterCall[];
  private readonly outcomes: (Outcome | undefined)[];
  private hasEnded = false;

  constructor(
    private readonly merger: Merger,
    private readonly groups: readonly string[],
    private readonly invocation: Invocation,
    private readonly listener: AttemptListener,
    private readonly route: CallRoute,
  ) {
    this.outcomes = groups.map(() => undefined);
    this.calls = groups.map(
      (group, index) => new ClusterCall(invocation, this.listenerOf(index), route, group),
    );
  }

  start(): void {
    for (const call of this.calls) call.start();
  }

  cancel(reason?: unknown): void {
    this.hasEnded = true;
    for (const call of this.calls) call.cancel(reason);
  }

  describeProgress(): string {
    const waiting = this.calls.filter((_, index) => !this.outcomes[index]);
    return waiting.map((call) => call.describeProgress()).join('') || ', waiting for the merger function';
  }

  private listenerOf(index: number): AttemptListener {
    const { listener } = this;
    return {
      gate: listener.gate,
      onProvider: (address) => listener.onProvider?.(address),
      onRetry: (error) => listener.onRetry?.(error),
      onHeaders: (read) => listener.onHeaders(read),
      onMessage: (message) => listener.onMessage(message),
      onEnd: (outcome) => this.onGroupEnd(index, outcome),
    };
  }

  private onGroupEnd(index: number, outcome: Outcome): void {
    const { error } = outcome;
    if (error && !isBusinessError(error)) return this.end(outcome);
    this.outcomes[index] = outcome;
    if (error) {
      const event = { ...describeFailure(this.invocation.method, error), group: this.groups[index] };
      groupLeftOut.publish(event, this.route.directory.settings.logger);
    }
    if (!this.outcomes.includes(undefined)) void this.merge(this.outcomes as Outcome[]);
  }

  private async merge(outcomes: readonly Outcome[]): Promise<void> {
    const { service, schema, name, path } = this.invocation.method;
    const answered = outcomes.filter(({ error }) => !error);
    // If every group failed, a Java method returns null, as in Java. A protobuf method cannot, so it gets the first
    // error.
    if (answered.length === 0 && !isJavaMethod(schema)) return this.end(outcomes[0]);
    let outcome: Outcome;
    try {
      const replies = answered.map(({ reply }) => reply);
      const reply = await this.merger(replies, { service: service.name, method: name });
      outcome = { reply, readTrailers: answered.at(-1)?.readTrailers };
    } catch (error) {
      outcome = { error: asTripleError(error, TripleCode.INTERNAL, `The merger of ${path} threw`) };
    }
    this.end(outcome);
  }

  private end(outcome: Outcome): void {
    if (this.hasEnded) return;
    this.cancel();
    this.listener.onEnd(outcome);
  }
}
