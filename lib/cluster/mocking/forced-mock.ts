import type { AttemptListener, Invocation } from '../../client/invocation';
import type { TransportLogger } from '../../support/logger';
import type { Substitute } from '../calling/cluster-call';
import { callMocked } from '../cluster-events';
import { type Mock, mockOutcome } from './mock';

/** Answers a call in place of the providers. */
export class ForcedMock implements Substitute {
  private immediate?: NodeJS.Immediate;

  constructor(
    private readonly mock: Mock,
    private readonly invocation: Invocation,
    private readonly listener: AttemptListener,
    private readonly logger: TransportLogger,
  ) {}

  /**
   * Answers in a later turn. A loop of calls would otherwise block the event loop, and never learn that the rule is
   * gone.
   */
  start(): void {
    this.immediate = setImmediate(() => this.answer());
  }

  cancel(): void {
    clearImmediate(this.immediate);
  }

  private answer(): void {
    const { method } = this.invocation;
    const outcome = mockOutcome(this.mock, method);
    callMocked.publish({ service: method.service.name, method: method.name }, this.logger);
    const isMessage = method.schema.responseStream && outcome.reply != null;
    if (isMessage) this.listener.onMessage(outcome.reply);
    this.listener.onEnd(outcome);
  }
}
