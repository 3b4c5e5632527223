import type { Socket } from 'node:net';
import { ByteCollector } from '../byte-collector';
import { DubboStatus } from '../http/http-status';
import { type ByteBudget, messageTooLarge } from '../limits';
import type { TripleError } from '../triple-error';

export const DUBBO_MAGIC = Buffer.from([0xda, 0xbb]);
const HEADER_BYTES = 16;
export const [REQUEST, TWO_WAY, EVENT, SERIALIZATION_MASK] = [0x80, 0x40, 0x20, 0x1f];
export const [HESSIAN, FASTJSON2] = [2, 23];
/** The bodies of the two events in Hessian: null for a heartbeat, and the string "R" for read-only. */
export const [HEARTBEAT_BODY, READ_ONLY_BODY] = [Buffer.from('N'), Buffer.from('\x01R')];
const FASTJSON2_HEARTBEAT = Buffer.from([0, 0, 0, 1, 0xaf]);
const FASTJSON2_READ_ONLY = Buffer.from([0, 0, 0, 2, 0x4a, 0x52]);

/**
 * Returns the serialization id for a frame's flags. Custom serializations work only over Triple, so Hessian
 * is used in their place.
 */
export const serializationId = (name?: string): number => (name === 'fastjson2' ? FASTJSON2 : HESSIAN);

export function isReadOnlyEvent(flags: number, body: Buffer | TripleError): boolean {
  const wanted = (flags & SERIALIZATION_MASK) === FASTJSON2 ? FASTJSON2_READ_ONLY : READ_ONLY_BODY;
  return Buffer.isBuffer(body) && body.equals(wanted);
}

export const HEARTBEAT: [DubboHeader, Buffer] = [
  { flags: REQUEST | TWO_WAY | EVENT | HESSIAN, status: 0, id: 0n },
  HEARTBEAT_BODY,
];

/** Builds the reply to a heartbeat, in the same serialization as the heartbeat. */
export function heartbeatReply({ flags, id }: DubboHeader): [DubboHeader, Buffer] {
  const [serialization, body] =
    (flags & SERIALIZATION_MASK) === FASTJSON2 ? [FASTJSON2, FASTJSON2_HEARTBEAT] : [HESSIAN, HEARTBEAT_BODY];
  return [{ flags: EVENT | serialization, status: DubboStatus.OK, id }, body];
}

export interface DubboHeader {
  readonly flags: number;
  readonly status: number;
  readonly id: bigint;
}

/**
 * Receives each frame. If the body was refused, for example as too large, `body` is the error. The reader
 * skips those bytes, and the connection stays usable.
 */
export type FrameListener = (header: DubboHeader, body: Buffer | TripleError) => void;

/** Receives the reply to a request. `header` is undefined if the connection was lost before the reply. */
export type ReplyListener = (header: DubboHeader | undefined, body: Buffer | TripleError) => void;

/** Cuts the frames of dubbo:// out of a connection's chunks. */
export class DubboFrameReader {
  private readonly header = Buffer.alloc(HEADER_BYTES);
  private headerRead = 0;
  private missing = 0;
  private body?: ByteCollector;
  private isSkipping = false;

  constructor(
    private readonly maxBodyBytes: number,
    private readonly onFrame: FrameListener,
    private readonly budget?: ByteBudget,
  ) {}

  get isMidFrame(): boolean {
    return this.headerRead > 0;
  }

  /** @throws for a bad header, after which nothing more can be read. */
  push(chunk: Buffer): void {
    for (let offset = 0; offset < chunk.length;) {
      while (this.headerRead < HEADER_BYTES) {
        if (offset === chunk.length) return;
        this.header[this.headerRead++] = chunk[offset++];
        if (this.headerRead === HEADER_BYTES) this.beginBody();
      }
      const end = Math.min(chunk.length, offset + this.missing);
      this.takeBody(chunk.subarray(offset, end));
      offset = end;
    }
  }

  clear(): void {
    this.body?.take();
  }

  private beginBody(): void {
    const { header } = this;
    if (header[0] !== DUBBO_MAGIC[0] || header[1] !== DUBBO_MAGIC[1])
      throw new Error('a frame does not begin with the dubbo:// magic');
    this.missing = header.readUInt32BE(12);
    if (this.missing > this.maxBodyBytes) this.refuse(messageTooLarge(this.maxBodyBytes, this.missing));
  }

  private takeBody(bytes: Buffer): void {
    const isLast = bytes.length === this.missing;
    if (!this.isSkipping && (this.body || !isLast)) {
      try {
        (this.body ??= new ByteCollector(this.missing, this.budget)).append(bytes);
      } catch (error) {
        this.refuse(error as TripleError);
      }
    }
    this.missing -= bytes.length;
    if (!isLast) return;
    const body = this.isSkipping ? undefined : (this.body?.take() ?? bytes);
    this.body = undefined;
    this.isSkipping = false;
    this.headerRead = 0;
    if (body) this.emit(body);
  }

  private refuse(error: TripleError): void {
    this.clear();
    this.isSkipping = true;
    this.emit(error);
  }

  private emit(body: Buffer | TripleError): void {
    const { header } = this;
    this.onFrame({ flags: header[2], status: header[3], id: header.readBigInt64BE(4) }, body);
  }
}

/** Joins the frames of one turn of the event loop into one write. */
export class DubboFrameWriter {
  private frames: [DubboHeader, Uint8Array][] = [];
  private size = 0;

  constructor(private readonly socket: Socket) {}

  get unsentBytes(): number {
    return this.size + this.socket.writableLength;
  }

  write(header: DubboHeader, body: Uint8Array): void {
    if (this.frames.push([header, body]) === 1) process.nextTick(() => this.flush());
    this.size += HEADER_BYTES + body.length;
  }

  flush(): void {
    const bytes = Buffer.allocUnsafe(this.size);
    let offset = 0;
    for (const [{ flags, status, id }, body] of this.frames) {
      bytes.set(DUBBO_MAGIC, offset);
      bytes[offset + 2] = flags;
      bytes[offset + 3] = status;
      bytes.writeBigInt64BE(id, offset + 4);
      bytes.set(body, bytes.writeUInt32BE(body.length, offset + 12));
      offset += HEADER_BYTES + body.length;
    }
    this.frames = [];
    this.size = 0;
    if (offset > 0 && this.socket.writable) this.socket.write(bytes);
  }
}
