import { EventEmitter } from 'node:events';
import { Duplex } from 'node:stream';
import type { Metadata } from '@grpc/grpc-js';
import type { Observable } from 'rxjs';
import { Demand, withDemand } from '../../flow/demand';
import { TripleOutbound } from '../../flow/sources/triple-outbound';
import type { ServerCall } from '../../server/server-call';
import { fromGrpcError, toGrpcMetadata } from './grpc-status';

/** What grpc-js hands a handler as its `call`. */
export interface GrpcCall extends EventEmitter {
  readonly request?: unknown;
  readonly metadata: Metadata;
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- TypeScript demands this of a mixin's constructor.
type Mixin<Instance> = new (...args: any[]) => Instance;

interface Unattached extends GrpcCall {
  attach(call: ServerCall, request?: unknown): this;
}

/** Adds the members that every kind of call has. */
function callOn<Base extends Mixin<EventEmitter>>(base: Base): Base & Mixin<Unattached> {
  return class extends base {
    request?: unknown;
    metadata!: Metadata;
    #call!: ServerCall;
    #isOver = false;

    /** As in grpc-js, `cancelled` is also emitted after a successful call. Applications rely on that to clean up. */
    attach(call: ServerCall, request?: unknown): this {
      this.#call = call;
      this.request = request;
      this.metadata = toGrpcMetadata(call.metadata);
      call.onSettled(() => {
        this.#isOver = true;
        try {
          this.emit('cancelled', 'cancelled');
        } finally {
          if (this instanceof Duplex) this.destroy();
        }
      });
      return this;
    }

    get cancelled(): boolean {
      return this.#isOver || (this.#call.isSettled && this.#call.signal.aborted);
    }

    sendMetadata(headers: Metadata): void {
      this.#call.responseHeaders.merge(headers);
      this.#call.sendHeaders();
    }

    getDeadline(): number {
      return this.#call.deadline ?? Infinity;
    }

    getPath(): string {
      return `/${this.#call.service!.name}/${this.#call.method!.name}`;
    }

    getHost(): string {
      return this.#call.authority ?? '';
    }

    getPeer(): string {
      const { host, port } = this.#call.peer;
      return port ? `${host}:${port}` : 'unknown';
    }

    getAuthContext(): object {
      const { certificate } = this.#call.peer;
      return certificate ? { transportSecurityType: 'ssl', sslPeerCertificate: certificate } : {};
    }
  };
}

/** A call's messages as a Node stream. Reading and writing follow the peer's flow control. */
export class MessageStream extends Duplex {
  /** Emits the messages that the handler writes, and then completes or fails with the stream. */
  readonly replies = new TripleOutbound<unknown>();
  readonly #call: ServerCall;
  readonly #demand = new Demand();
  #unread?: Observable<unknown>;
  #resumeWriting?: () => void;
  #failure?: { error: unknown };

  constructor(call: ServerCall, requests?: Observable<unknown>) {
    super({ objectMode: true });
    this.#call = call;
    this.#unread = requests;
    this.replies.onReady(() => {
      const resume = this.#resumeWriting;
      this.#resumeWriting = undefined;
      resume?.();
    });
    this.on('error', (error) => {
      this.#failure ??= { error };
      if (!call.method!.responseStream) {
        // `for await` destroys the stream when it finishes reading. The call must stay open for the handler's reply.
        if (!this.destroyed) call.fail(fromGrpcError(error));
      } else if (this.destroyed) this.#finish();
      else this.end();
    });
  }

  override _read(): void {
    const requests = this.#unread;
    this.#unread = undefined;
    this.#demand.request(1);
    requests?.pipe(withDemand(this.#demand)).subscribe({
      next: (message) => this.#guarded(() => this.push(message)),
      complete: () => this.push(null),
      error: () => undefined,
    });
  }

  override _write(message: unknown, _encoding: string, done: () => void): void {
    this.replies.next(message);
    if (this.replies.isReady()) done();
    else this.#resumeWriting = done;
  }

  override _final(done: () => void): void {
    done();
    this.#finish();
  }

  /** grpc-js takes the trailers here. */
  override end(trailers?: unknown): this {
    if (trailers) this.#call.responseTrailers.merge(trailers as Metadata);
    return super.end();
  }

  #finish(): void {
    if (this.#failure) this.replies.error(fromGrpcError(this.#failure.error));
    else this.replies.complete();
  }

  /** A `data` listener that throws fails its call rather than the process. */
  #guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#call.interrupt(error);
    }
  }
}

const UnaryCall = callOn(EventEmitter);
const StreamCall = callOn(MessageStream);

export function unaryCall(call: ServerCall, request: unknown): GrpcCall {
  return new UnaryCall().attach(call, request);
}

export function streamCall(call: ServerCall, request: unknown): GrpcCall & MessageStream {
  return call.method!.requestStream
    ? new StreamCall(call, request as Observable<unknown>).attach(call)
    : new StreamCall(call).attach(call, request);
}
