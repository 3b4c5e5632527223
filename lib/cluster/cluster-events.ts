import type { CallFailure } from '../client/client-events';
import { EventChannel } from '../support/events';
import { quote } from '../support/quote';

/** `timeout`: it had been sent. `refused`: the provider turned it away. `unsent`: it never reached the provider. */
export type AttemptResult = 'ok' | 'error' | 'timeout' | 'refused' | 'unsent' | 'cancelled';

export interface AttemptEndedEvent {
  readonly service: string;
  readonly method: string;
  readonly group?: string;
  readonly version?: string;
  readonly provider: string;
  readonly outcome: AttemptResult;
  readonly code: string;
  /** The limit that a refusing provider had reached. */
  readonly refusal?: string;
  /** How long the caller's demand held the replies back. */
  readonly stalledMs: number;
  /** How long the provider's demand held a streamed request back. */
  readonly requestStalledMs: number;
}

export const attemptEnded = new EventChannel<AttemptEndedEvent>('attempt-ended');

export const callRetried = new EventChannel<CallFailure>(
  'call-retried',
  ({ service, method, provider, code, reason }) => ({
    level: 'warn',
    subject: `${service} ${provider}`,
    text: `Trying ${service}/${method} again after ${code}: ${reason}`,
  }),
);

/** A `mock` answered a call. With a `code`, the call had failed; otherwise it was never sent. */
export type CallMockedEvent = Pick<CallFailure, 'service' | 'method'> & Partial<CallFailure>;

export const callMocked = new EventChannel<CallMockedEvent>(
  'call-mocked',
  ({ service, method, code, reason }) => ({
    level: 'warn',
    subject: `${service}/${method} ${code}`,
    text: code
      ? `A mock answered ${service}/${method} after ${code}: ${reason}`
      : `A forced mock answered ${service}/${method}, and no provider was called`,
  }),
);

/** One group of a merged call ended in a business error. */
export const groupLeftOut = new EventChannel<CallFailure & { readonly group: string }>(
  'group-left-out',
  ({ service, method, group, code, reason }) => ({
    level: 'warn',
    subject: `${service}/${method} ${group}`,
    text: `The merged reply of ${service}/${method} lacks the group ${quote(group)}, which ended in ${code}: ${reason}`,
  }),
);

/** A provider was found unreachable or reachable again, or was ejected from one service or readmitted to it. */
export interface ProviderChangedEvent {
  readonly provider: string;
  readonly change: 'down' | 'up' | 'ejected' | 'readmitted';
  readonly service?: string;
  readonly reason?: string;
  readonly ejectionMs?: number;
}

export const providerChanged = new EventChannel<ProviderChangedEvent>(
  'provider-changed',
  ({ provider, change, service, reason, ejectionMs }) => ({
    level: reason === undefined ? 'log' : 'warn',
    subject: `${provider} ${service}`,
    text: {
      down: `The provider ${provider} is down: ${reason}`,
      up: `The provider ${provider} is up again`,
      ejected: `Ejected the provider ${provider} of ${service} for ${ejectionMs} ms: ${reason}`,
      readmitted: `The provider ${provider} of ${service} is back`,
    }[change],
  }),
);
