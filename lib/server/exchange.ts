import type { Gate } from '../flow/gate';
import type { StallTimer } from '../flow/wire/stall-timer';
import type { TripleMetadata } from '../protocol/metadata';
import type { TripleError } from '../protocol/triple-error';
import type { TriplePeer } from './connection/peer';

/** One call as its wire form sees it. Each adapter implements this for the one pipeline, `ServerCall`. */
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
  /** Sends the only reply, and OK. If it throws it has sent nothing, and `finish` follows. */
  reply(message: unknown): void;
  /** Where the wire form can stream replies. */
  openStream?(): ReplyStream | undefined;
  /** Sends the status, after the messages that are still queued. Never throws. */
  finish(error?: TripleError): void;
}

export interface ReplyStream {
  /** Open while the peer has window. */
  readonly gate: Gate;
  sendHeaders(): void;
  /** The guards have passed, and the handler's stream is being read. */
  awaitMessages?(): void;
  /** Throws for a message that does not fit its type or the buffer. */
  send(message: unknown): void;
  /** Drops the messages that are still queued. */
  discard(): void;
}
