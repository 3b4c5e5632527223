import type { TripleCode } from '../protocol/triple-code';
import { serviceKey } from '../protocol/service-key';
import { EventChannel } from '../support/events';
import type { RefusalCause } from './admission/refusal';

/** Which call an event is about. The names are unset for a call that reached no method of this server. */
export interface CallDescription {
  readonly service?: string;
  /** As the schema declares it. */
  readonly method?: string;
  readonly group?: string;
  readonly version?: string;
  readonly protocol: 'tri' | 'dubbo';
  /** The caller's `host:port`. */
  readonly peer: string;
}

export interface CallRefusedEvent extends CallDescription {
  readonly cause: RefusalCause;
  /** The message that the caller gets. */
  readonly message: string;
}

export interface CallEndedEvent extends CallDescription {
  readonly code: TripleCode;
  /** Whether its request or its reply is a stream. */
  readonly isStream: boolean;
  /** From its headers until the last of its reply had left. */
  readonly durationMs: number;
  /** How long the caller's demand held its replies back. */
  readonly stalledMs: number;
  /** How long the handler's demand held its request stream back. */
  readonly requestStalledMs: number;
}

export interface ServerListeningEvent {
  readonly address: string;
  readonly protocols: readonly string[];
  readonly isSecure: boolean;
  /** Each as `[group/]name[:version]`. */
  readonly services: readonly string[];
}

/** A call was turned away before its handler ran. */
export const callRefused = new EventChannel<CallRefusedEvent>('call-refused', (event) => {
  // Leave the timeout out of the text. It differs from call to call, and the log summarises only identical lines.
  const why =
    event.cause === 'deadline' ? 'The deadline passed before the handler could start' : event.message;
  return { level: 'warn', text: `Refused a call${event.service ? ` to ${methodLabel(event)}` : ''}: ${why}` };
});

/** Published for every call, refused ones too, that began while the channel had a subscriber. */
export const callEnded = new EventChannel<CallEndedEvent>('call-ended');

export const serverListening = new EventChannel<ServerListeningEvent>(
  'server-listening',
  ({ address, protocols, isSecure, services }) => ({
    level: 'log',
    text: `Listening on ${address} (${protocols.join(', ')}${isSecure ? ', with TLS' : ''}), serving ${services.join(', ') || 'no service'}`,
  }),
);

/** How the log names a method: `[group/]service[:version]/method`, with `-` for what is not known. */
export function methodLabel({ service, method = '-', group, version }: CallDescription): string {
  return service ? `${serviceKey({ name: service, group, version })}/${method}` : '-';
}
