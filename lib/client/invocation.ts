import type { IncomingHttpHeaders } from 'node:http';
import type { Gate } from '../flow/gate';
import type { StallTimer } from '../flow/wire/stall-timer';
import type { DialAddress } from '../protocol/address';
import type { TripleCompressor } from '../protocol/compression/compressor';
import type { TableEntry } from '../protocol/dubbo/callback-table';
import type { TripleMetadata } from '../protocol/metadata';
import type { Parameters } from '../protocol/parameters';
import { REFUSAL_HEADER, REFUSED_PATH_HEADER } from '../protocol/refusal';
import type { TripleError } from '../protocol/triple-error';
import type { CallClock } from './call-clock';
import type { RemoteMethod } from './remote-method';
import type { RequestFeed } from './request-feed';

/** A call that has passed the interceptors. It may be attempted several times, on several providers. */
export interface Invocation {
  readonly method: RemoteMethod;
  /** The single request, not yet encoded. */
  readonly request: unknown;
  /** Set in place of `request` if the request is a stream. */
  readonly feed?: RequestFeed;
  readonly metadata?: TripleMetadata;
  readonly clock: CallClock;
  /**
   * The deadline sent to the provider, in ms since the epoch: the call's deadline, or this attempt's if that is
   * earlier.
   */
  readonly deadline?: number;
  readonly compressor?: TripleCompressor;
  /** True for `emit` and with `return=false`. Nobody reads the reply. */
  readonly isOneWay: boolean;
  /**
   * True if another provider could take the call. It then waits for a peer that has answered, and is not replayed after
   * a refusal.
   */
  readonly hasAlternatives?: boolean;
  /** How this attempt writes Java values. */
  readonly serialization?: string;
  /** For a method with callbacks: the provider's parameters, overridden by the stub's and the rules'. */
  readonly parameters?: Parameters;
  readonly client: { readonly isClosed: boolean };
}

export interface Outcome {
  readonly error?: TripleError;
  /** The single reply of a call that succeeded. */
  readonly reply?: unknown;
  /** Set if the peer gave a status, as opposed to the transport failing. */
  readonly readTrailers?: () => TripleMetadata;
  /** The provider provably never began the call, so sending it again is safe. */
  readonly isUnprocessed?: boolean;
  /** The name of the limit that made the provider refuse the call before its method ran. */
  readonly refusal?: string;
}

/**
 * Returns the limit for which a nestjs-triple server refused this call, if it did.
 * The refused path must match, apart from a prefix. A service whose own method has run may pass on the headers of a
 * refusal that it received from another.
 */
export function refusalOf(headers: IncomingHttpHeaders, path: string): string | undefined {
  const limit = headers[REFUSAL_HEADER];
  if (limit === undefined || !String(headers[REFUSED_PATH_HEADER]).endsWith(path)) return undefined;
  return /^\w{1,32}$/.exec(String(limit))?.[0] ?? 'other';
}

/** The outcome of a call that ended in a status. */
export function failedWith(
  error: TripleError,
  readTrailers: () => TripleMetadata,
  refusal: string | undefined,
): Outcome {
  return refusal === undefined
    ? { error, readTrailers }
    : { error, readTrailers, isUnprocessed: true, refusal };
}

/** Nothing is called after `onEnd` or after the attempt is cancelled. Any of these may run before `invoke` returns. */
export interface AttemptListener {
  /** Messages are delivered only while it is open. */
  readonly gate: Gate;
  /** Runs before each attempt that a cluster makes. */
  onProvider?(address: EndpointAddress): void;
  /** Runs after each attempt that a cluster follows with another. */
  onRetry?(error: TripleError): void;
  /** The request is about to be written to a connection. */
  onSend?(): void;
  /** The server refused the request without reading it, and the call waits for a connection again. */
  onWait?(): void;
  /** Keeps the service's providers in use after the call has ended, until the returned function is called. */
  retain?(): () => void;
  onHeaders(read: () => TripleMetadata): void;
  /** Only for a streamed reply; a single one comes with the outcome. */
  onMessage(message: unknown): void;
  onEnd(outcome: Outcome): void;
}

export interface Attempt {
  /** Does nothing once the attempt has ended. `reason` is the error that the caller got, if any. */
  cancel(reason?: unknown): void;
  /** Completes the text of a timeout, as in "while waiting for a provider". */
  describeProgress?(): string;
  /** How long the caller's demand has held the replies back. */
  readonly replyStalls?: StallTimer;
  /** How long the provider's demand has held a streamed request back. */
  readonly requestStalls?: StallTimer;
}

export const ENDED_ATTEMPT: Attempt = { cancel: () => undefined };

/** Something that carries calls: one provider, or a cluster of them. */
export interface Channel {
  /** Never throws: failures go to the listener. */
  invoke(invocation: Invocation, listener: AttemptListener): Attempt;
}

export interface EndpointAddress extends Readonly<DialAddress> {
  readonly protocol?: 'tri' | 'dubbo';
}

/** `ready`: the peer has answered on an open connection. `down`: the last attempt to connect failed. */
export type ConnectionState = 'ready' | 'connecting' | 'idle' | 'down' | 'leaving';

export interface ConnectionStatus {
  readonly state: ConnectionState;
  /** When the latest attempt to connect began, in ms since the epoch. */
  readonly dialledAt: number;
  /** Why the latest attempt to connect failed. */
  readonly failure?: TripleError;
}

/** The channel to one address. It connects on first use, and reconnects on the next use after a lost connection. */
export interface Endpoint extends Channel {
  readonly status: ConnectionStatus;
  /** Resolves once the peer has answered. Rejects if it cannot be reached, or the endpoint is closed first. */
  connect(): Promise<void>;
  /** Whether a callback is live on one of its connections. */
  hasCallback?(callback: TableEntry): boolean;
  /** Lets running calls finish, then closes the connections. Cancel the calls to hurry it. */
  close(): Promise<void>;
}
