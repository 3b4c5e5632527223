import { BufferView } from '../../support/bytes';
import { ByteCollector } from '../byte-collector';
import { type ByteBudget, KIB, messageTooLarge } from '../limits';
import { TripleCode } from '../triple-code';
import { TripleError } from '../triple-error';

/**
 * The size of a message's prefix: one flag byte, then the length as a big-endian uint32. See
 * https://github.com/grpc/grpc/blob/master/doc/PROTOCOL-HTTP2.md
 */
export const PREFIX_BYTES = 5;
export const COMPRESSED_FLAG = 1;
const NO_BYTES = Buffer.alloc(0);

/** A smaller message is always copied, because that is cheaper than looking it up in `withRoomForPrefix`. */
const WORTH_NO_COPY = 8 * KIB;
const withRoomForPrefix = new WeakSet<Uint8Array>();

/**
 * Marks a payload that has `PREFIX_BYTES` unused bytes before it, so that it can be framed without a copy.
 */
export function noteRoomForPrefix(payload: Uint8Array): Uint8Array {
  withRoomForPrefix.add(payload);
  return payload;
}

/** Puts length-prefixed messages end to end in one buffer. */
export function frameMessages(payloads: readonly Uint8Array[], flags = 0): Buffer {
  let size = 0;
  for (const payload of payloads) size += PREFIX_BYTES + payload.length;
  const first = payloads[0];
  if (size >= WORTH_NO_COPY && payloads.length === 1 && withRoomForPrefix.has(first)) {
    const framed = Buffer.from(first.buffer, first.byteOffset - PREFIX_BYTES, size);
    writePrefix(framed, 0, flags, first.length);
    return framed;
  }
  const framed = Buffer.allocUnsafe(size);
  let offset = 0;
  for (const payload of payloads) {
    writePrefix(framed, offset, flags, payload.length);
    framed.set(payload, offset + PREFIX_BYTES);
    offset += PREFIX_BYTES + payload.length;
  }
  return framed;
}

function writePrefix(framed: Buffer, offset: number, flags: number, length: number): void {
  framed[offset] = flags;
  framed[offset + 1] = length >>> 24;
  framed[offset + 2] = length >>> 16;
  framed[offset + 3] = length >>> 8;
  framed[offset + 4] = length;
}

/** Cuts length-prefixed messages out of chunks, one per `next()`. A message inside one chunk is not copied. */
export class FrameDecoder {
  /** Whether the message that `next()` last returned is compressed. */
  compressed = false;
  private waiting: Buffer[] = [];
  private nextWaiting = 0;
  private chunk: Buffer = NO_BYTES;
  /** Caches `chunk.buffer`, because that getter is slow. */
  private memory: ArrayBufferLike = NO_BYTES.buffer;
  private offset = 0;
  private prefixRead = 0;
  private length = 0;
  private body?: ByteCollector;

  constructor(
    private readonly maxMessageBytes: number,
    private readonly budget?: ByteBudget,
  ) {}

  /** Whether `next()` has bytes left to look at. */
  get hasUnread(): boolean {
    return this.offset < this.chunk.length || this.nextWaiting < this.waiting.length;
  }

  get isMidMessage(): boolean {
    return this.prefixRead > 0;
  }

  push(chunk: Buffer): void {
    if (this.hasUnread) this.waiting.push(chunk);
    else this.turnTo(chunk);
  }

  next(): Buffer | undefined {
    while (this.offset < this.chunk.length || this.advance()) {
      if (this.prefixRead < PREFIX_BYTES && !this.readPrefix()) continue;
      const { chunk, offset, length } = this;
      if (this.body === undefined && chunk.length - offset >= length) {
        this.offset += length;
        this.prefixRead = 0;
        return new BufferView(this.memory, chunk.byteOffset + offset, length);
      }
      const body = (this.body ??= new ByteCollector(length, this.budget));
      this.offset = Math.min(chunk.length, offset + length - body.length);
      body.append(chunk, offset, this.offset);
      if (body.length === length) {
        this.body = undefined;
        this.prefixRead = 0;
        return body.take();
      }
    }
    return undefined;
  }

  /** Drops the unread chunks and any partial message. */
  clear(): void {
    this.body?.take();
    this.body = undefined;
    this.turnTo(NO_BYTES);
    if (this.waiting.length > 0) this.waiting = [];
  }

  private turnTo(chunk: Buffer): void {
    this.chunk = chunk;
    this.memory = chunk.buffer;
    this.offset = 0;
  }

  private advance(): boolean {
    if (this.nextWaiting < this.waiting.length) {
      this.turnTo(this.waiting[this.nextWaiting]);
      this.waiting[this.nextWaiting++] = NO_BYTES;
      return true;
    }
    this.turnTo(NO_BYTES);
    if (this.nextWaiting > 0) this.waiting.length = this.nextWaiting = 0;
    return false;
  }

  private readPrefix(): boolean {
    const { chunk } = this;
    let { prefixRead, offset, length } = this;
    for (; prefixRead < PREFIX_BYTES && offset < chunk.length; prefixRead++) {
      const byte = chunk[offset++];
      if (prefixRead > 0) {
        length = length * 256 + byte;
      } else if (byte > COMPRESSED_FLAG) {
        throw new TripleError(TripleCode.INTERNAL, `Broken framing: a message starts with flag byte ${byte}`);
      } else {
        this.compressed = byte === COMPRESSED_FLAG;
        length = 0;
      }
    }
    this.prefixRead = prefixRead;
    this.offset = offset;
    this.length = length;
    if (prefixRead < PREFIX_BYTES) return false;
    if (length > this.maxMessageBytes) throw messageTooLarge(this.maxMessageBytes, length);
    return true;
  }
}
