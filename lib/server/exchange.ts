import type { Gate } from '../flow/gate';
import type { StallTimer } from '../flow/wire/stall-timer';
import type { TripleMetadata } from '../protocol/metadata';
import type { TripleError } from '../protocol/triple-error';
import type { TriplePeer } from './connection/peer';

/** What `ServerCall` needs in order to answer one call. Each wire form (gRPC, plain HTTP, dubbo://) implements it. */
export interface Exchange {
  readonly peer: TriplePeer;
  /** Absent for every form of Triple. */
  readonly protocol?: 'dubbo';
  /** The host that the caller named. */
  readonly authority?: string;
  /** How long the caller has held the replies back, if it ever has. */
  readonly replyStalls?: StallTimer;
  /** How long the handler has held the request stream back, if it ever has. */
  readonly requestStalls?: StallTimer;
  readMetadata(): TripleMetadata;
  /** Looks for one key, in lower case, without the cost of `readMetadata`. */
  hasMetadata?(key: string): boolean;
  /** Sends a single reply with status OK. If it throws, nothing has been sent, and `finish` is called next. */
  reply(message: unknown): void;
  /** Opens a stream of replies. Absent, or returns nothing, if the wire form cannot stream. */
  openStream?(): ReplyStream | undefined;
  /** Sends the status, after the messages that are still queued. Never throws. */
  finish(error?: TripleError): void;
}

export interface ReplyStream {
  /** Open while flow control lets us send to the peer. */
  readonly gate: Gate;
  sendHeaders(): void;
  /** Called when the guards have passed and the handler's stream is being read. */
  awaitMessages?(): void;
  /** Throws for a message that does not fit its type or the buffer. */
  send(message: unknown): void;
  /** Drops the messages that are still queued. */
  discard(): void;
}
