import type { Gate } from '../flow/gate';
import type { DialAddress } from '../protocol/address';
import type { TripleCompressor } from '../protocol/compression/compressor';
import type { TripleMetadata } from '../protocol/metadata';
import type { TripleError } from '../protocol/triple-error';
import type { CallOptions } from './call-options';
import type { RemoteMethod } from './remote-method';
import type { RequestFeed } from './request-feed';

/** A call that has passed the interceptors. It may be attempted several times, on several providers. */
export interface Invocation {
  readonly method: RemoteMethod;
  /** The single request, not yet encoded. */
  readonly request: unknown;
  /** In its place, for a streamed request. */
  readonly feed?: RequestFeed;
  readonly metadata?: TripleMetadata;
  /** In ms since the epoch. The pipeline enforces it; attempts only pass it on. */
  readonly deadline?: number;
  readonly compressor?: TripleCompressor;
  /** As the caller gave them. */
  readonly options: CallOptions;
  /** Made by `emit`: nobody reads the reply. */
  readonly isOneWay: boolean;
  /** The pipeline. `extendTimeout` gives the call that many ms from now, within its parent's deadline, and returns the deadline. */
  readonly owner?: { extendTimeout(timeout: number): number | undefined };
  /** How this attempt writes Java values. */
  readonly serialization?: string;
}

export interface Outcome {
  readonly error?: TripleError;
  /** The single reply of a call that succeeded. */
  readonly reply?: unknown;
  /** Set if the peer gave a status, as opposed to the transport failing. */
  readonly readTrailers?: () => TripleMetadata;
  /** The provider provably never began the call, so sending it again is safe. */
  readonly isUnprocessed?: boolean;
}

/** Nothing is called after `onEnd` or after the attempt is cancelled. Any of these may run before `invoke` returns. */
export interface AttemptListener {
  /** Messages are delivered only while it is open. */
  readonly gate: Gate;
  /** Runs before each attempt that a cluster makes. */
  onProvider?(address: EndpointAddress): void;
  onHeaders(read: () => TripleMetadata): void;
  /** Only for a streamed reply; a single one comes with the outcome. */
  onMessage(message: unknown): void;
  onEnd(outcome: Outcome): void;
}

export interface Attempt {
  /** Does nothing once the attempt has ended. */
  cancel(): void;
}

export const ENDED_ATTEMPT: Attempt = { cancel: () => undefined };

/** Something that carries calls: one provider, or a cluster of them. */
export interface Channel {
  /** Never throws: failures go to the listener. */
  invoke(invocation: Invocation, listener: AttemptListener): Attempt;
  /** Resolves once a connection is open. */
  connect(): Promise<void>;
  /** Lets running calls finish, then closes the connections. Cancel the calls to hurry it. */
  close(): Promise<void>;
}

export interface EndpointAddress extends Readonly<DialAddress> {
  readonly protocol?: 'tri' | 'dubbo';
}

/** The channel to one address. It connects on first use, and again on the next use after a loss. */
export interface Endpoint extends Channel {
  /** False from a failed attempt to connect until one succeeds. */
  readonly isReachable: boolean;
  /** True while the provider is thought to be shutting down, as it has said so. */
  readonly isLeaving?: boolean;
}
