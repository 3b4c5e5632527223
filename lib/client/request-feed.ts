import { type Observable, Subscription } from 'rxjs';
import { ManualGate } from '../flow/gate';
import { bufferOverflow, type MessageWriter } from '../flow/wire/message-writer';
import { Queue } from '../flow/queue';
import { stopReading, subscribeWithGate, type Upload } from '../flow/reader';
import { PREFIX_BYTES } from '../protocol/grpc/framing';
import { KIB } from '../protocol/limits';
import type { TransportLimits } from '../protocol/transport-options';
import type { MessageCodec } from '../schema/service-schema';

/** How much of a streamed request is kept after sending, to send again if the provider refuses the call unprocessed. */
const REPLAY_BYTES = 256 * KIB;

/**
 * Writes a streamed request to the current attempt, and can replay it to the next while it still holds every message.
 * It subscribes at once, so that nothing is lost that a Subject emits while the client connects.
 */
export class RequestFeed {
  /** Whether another attempt would get the whole request. */
  isReplayable = true;
  private readonly gate = new ManualGate(false);
  private readonly subscription = new Subscription();
  private held = new Queue<Uint8Array>();
  private heldBytes = 0;
  private target?: { writer: MessageWriter; onComplete(): void; stopWatching(): void };
  private isComplete = false;

  constructor(
    private codec: MessageCodec,
    private readonly limits: TransportLimits,
    private readonly onError: (error: unknown) => void,
  ) {}

  start(source: Observable<unknown>, upload: Upload): void {
    subscribeWithGate({ gate: this.gate, upload }, source, this.subscription, {
      next: (message) => this.guarded(() => this.push(this.codec.encode(message))),
      error: this.onError,
      complete: () => {
        this.isComplete = true;
        this.target?.onComplete();
      },
    });
  }

  /**
   * Starts writing to an attempt. `codec` is that provider's, and may differ from the one that encoded the held
   * messages.
   */
  attach(writer: MessageWriter, codec: MessageCodec, onComplete: () => void): void {
    this.codec = codec;
    const follow = (): void => this.gate.set(writer.gate.isOpen);
    this.target = { writer, onComplete, stopWatching: writer.gate.onOpen(follow) };
    const backlog = this.held;
    this.held = new Queue();
    this.heldBytes = 0;
    this.guarded(() => {
      while (backlog.length > 0) {
        const payload = backlog.shift();
        this.send(writer, codec.adopt?.(payload) ?? payload);
      }
    });
    if (this.isComplete) this.target?.onComplete();
    else follow();
  }

  detach(): void {
    this.target?.stopWatching();
    this.target = undefined;
    this.gate.set(false);
  }

  /** Drops the held messages. Call it when the provider has begun the call, after which there is no replay. */
  commit(): void {
    this.isReplayable = false;
    this.held = new Queue();
    this.heldBytes = 0;
  }

  close(): void {
    this.detach();
    this.commit();
    stopReading(this.subscription, this.gate);
  }

  private push(payload: Uint8Array): void {
    const writer = this.target?.writer;
    if (!writer) return this.holdUntilAttached(payload);
    this.send(writer, payload);
    if (!writer.gate.isOpen) this.gate.set(false);
  }

  private send(writer: MessageWriter, payload: Uint8Array): void {
    if (this.isReplayable) {
      this.hold(payload);
      if (this.heldBytes > REPLAY_BYTES) this.commit();
    }
    writer.write(payload);
  }

  private holdUntilAttached(payload: Uint8Array): void {
    const { maxBufferedBytes, overflow } = this.limits;
    while (this.held.length > 0 && this.heldBytes + payload.length + PREFIX_BYTES > maxBufferedBytes) {
      if (overflow === 'error') throw bufferOverflow(`maxBufferedBytes (${maxBufferedBytes})`);
      if (overflow === 'drop-newest') return;
      this.heldBytes -= this.held.shift().length + PREFIX_BYTES;
    }
    this.hold(payload);
  }

  private hold(payload: Uint8Array): void {
    this.held.push(payload);
    this.heldBytes += payload.length + PREFIX_BYTES;
  }

  private guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.onError(error);
    }
  }
}
