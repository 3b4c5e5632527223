import type { Socket } from 'node:net';
import { formatAddress } from '../../protocol/address';
import * as frames from '../../protocol/dubbo/dubbo-frames';
import { Keepalive } from '../../protocol/keepalive';
import { KIB, messageTooLarge } from '../../protocol/limits';
import { LinkedList } from '../../support/linked-list';
import { MAX_TIMER_MS, startTimer } from '../../support/timers';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import type { CallHost } from '../call-host';
import type { ServedConnection, ServerExtension } from '../extension';
import type { TriplePeer } from '../connection/peer';
import type { ServerCall } from '../server-call';
import { DubboExchange } from './dubbo-exchange';
import { type CallbackConnection, type CreateStub, ServerCallbacks } from './server-callbacks';

/** Past this many unsent bytes, no more requests are read. */
const PAUSE_BYTES = 256 * KIB;
/**
 * When draining, how long to wait for requests that are already on their way. Unlike HTTP/2, dubbo:// cannot tell the
 * caller which requests were not received.
 */
const DRAIN_WAIT_MS = 300;

/** One accepted dubbo:// connection. It reads frames, and starts a `DubboExchange` for each request. */
class DubboConnection implements ServedConnection, CallbackConnection {
  private readonly writer: frames.DubboFrameWriter;
  private readonly calls = new LinkedList<ServerCall>();
  private slowFrameTimer?: NodeJS.Timeout;
  private mayClose = false;
  private isLeaving = false;
  private liveCallbacks?: ServerCallbacks;
  /** Runs while there are callbacks, in place of the idle timeout. */
  private keepalive?: Keepalive;

  constructor(
    private readonly socket: Socket,
    private readonly peer: TriplePeer,
    private readonly host: CallHost,
    private readonly createStub: CreateStub,
  ) {
    const { limits, receiveBudget } = host.settings;
    const reader = new frames.DubboFrameReader(
      limits.maxMessageBytes,
      (header, body) => this.onFrame(header, body),
      receiveBudget,
    );
    this.writer = new frames.DubboFrameWriter(socket);
    socket.on('data', (chunk: Buffer) => {
      try {
        reader.push(chunk);
      } catch {
        socket.destroy();
      }
      if (reader.isMidFrame)
        this.slowFrameTimer ??= startTimer(() => socket.destroy(), limits.requestTimeout);
    });
    socket.on('drain', () => socket.resume());
    socket.on('close', () => {
      clearTimeout(this.slowFrameTimer);
      reader.clear();
      for (const call of this.calls.list()) call.close();
      this.liveCallbacks?.endAll(this.describeLoss(), this.isLeaving);
    });
    socket
      .setTimeout(Math.min(limits.idleTimeout, MAX_TIMER_MS))
      .on('timeout', () => this.calls.size === 0 && !this.keepalive && socket.destroy());
    socket.resume();
  }

  get callbacks(): ServerCallbacks {
    return (this.liveCallbacks ??= new ServerCallbacks(this, this.host, this.createStub));
  }

  sendRequest(id: number, serialization: string, body: Uint8Array, isTwoWay: boolean): void {
    const { maxMessageBytes, maxBufferedBytes } = this.host.settings.limits;
    if (body.length > maxMessageBytes) throw messageTooLarge(maxMessageBytes, body.length);
    if (this.writer.unsentBytes > maxBufferedBytes) {
      const message = `The consumer is not reading, and the unsent calls exceed maxBufferedBytes (${maxBufferedBytes})`;
      throw new TripleError(TripleCode.RESOURCE_EXHAUSTED, message);
    }
    const flags = frames.REQUEST | frames.serializationId(serialization) | (isTwoWay ? frames.TWO_WAY : 0);
    this.writer.write({ flags, status: 0, id: BigInt(id) }, body);
  }

  onCallbacksChanged(): void {
    if (this.callbacks.size > 0) return void (this.keepalive ??= this.startKeepalive());
    this.keepalive?.stop();
    this.keepalive = undefined;
  }

  markReadOnly(): void {
    this.isLeaving = true;
    this.writer.write(
      { flags: frames.REQUEST | frames.EVENT | frames.HESSIAN, status: 0, id: 0n },
      frames.READ_ONLY_BODY,
    );
  }

  drain(): void {
    this.markReadOnly();
    setTimeout(() => {
      this.mayClose = true;
      this.closeIfDone();
    }, DRAIN_WAIT_MS).unref();
  }

  private onFrame(header: frames.DubboHeader, body: Buffer | TripleError): void {
    const { flags, id } = header;
    clearTimeout(this.slowFrameTimer);
    this.slowFrameTimer = undefined;
    if (this.socket.destroyed) return;
    if (!(flags & frames.REQUEST))
      return flags & frames.EVENT ? undefined : this.liveCallbacks?.onReply(header, body);
    if (flags & frames.EVENT)
      return flags & frames.TWO_WAY ? this.send(...frames.heartbeatReply(header)) : undefined;
    const exchange = new DubboExchange(this.host, this.peer, (serialization, status, bytes) => {
      if (flags & frames.TWO_WAY) this.send({ flags: serialization, status, id }, bytes);
    });
    const { call } = exchange;
    // Do not list a one-way call. It continues when its sender disconnects, and does not keep the connection open.
    const listEntry = flags & frames.TWO_WAY ? this.calls.add(call) : undefined;
    call.onSettled(() => {
      listEntry?.remove();
      call.close();
      this.closeIfDone();
    });
    exchange.start(header, body, this);
  }

  private send(header: frames.DubboHeader, body: Uint8Array): void {
    const { socket, writer } = this;
    if (writer.unsentBytes > this.host.settings.limits.maxBufferedBytes) return void socket.destroy();
    writer.write(header, body);
    if (writer.unsentBytes < PAUSE_BYTES) return;
    writer.flush();
    if (socket.writableNeedDrain) socket.pause();
  }

  private startKeepalive(): Keepalive {
    const { socket, writer } = this;
    const { keepaliveInterval, keepaliveTimeout, idleTimeout } = this.host.settings.limits;
    const ping = (): boolean => {
      writer.write(...frames.HEARTBEAT);
      return true;
    };
    const subject = { socket, pingName: 'heartbeat', ping, onDead: (error: Error) => socket.destroy(error) };
    return new Keepalive(subject, Math.min(keepaliveInterval, idleTimeout), keepaliveTimeout);
  }

  private describeLoss(): string {
    const cause = this.isLeaving
      ? 'the server is shutting down'
      : (this.socket.errored?.message ?? 'it was closed');
    return `Lost the connection from ${formatAddress(this.peer)}: ${cause}`;
  }

  private closeIfDone(): void {
    if (!this.mayClose || this.calls.size > 0) return;
    this.writer.flush();
    this.socket.end();
  }
}

/** Answers dubbo:// on the server's port. */
export function dubboProtocol(createStub: CreateStub): ServerExtension {
  return {
    socketProtocol: {
      magic: frames.DUBBO_MAGIC,
      // A Java consumer connects as it starts, and is silent until its first call or heartbeat, a minute later.
      connectsEarly: true,
      serve: (socket, peer, host) => new DubboConnection(socket, peer, host, createStub),
    },
  };
}
