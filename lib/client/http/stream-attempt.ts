import { type ClientHttp2Stream, constants } from 'node:http2';
import type { HeaderBlock } from '../../protocol/metadata-headers';
import { TripleCode } from '../../protocol/triple-code';
import { asTripleError, TripleError } from '../../protocol/triple-error';
import type { ConnectionPool, Waiter } from '../connection/connection-pool';
import type { Http2Connection } from './http2-connection';
import type { Attempt, AttemptListener, Invocation, Outcome } from '../invocation';

/**
 * How often an unprocessed call is sent again after a GOAWAY. A provider that keeps replacing its connections may
 * refuse one call several times.
 */
const MAX_REPLAYS = 32;
/** The limit when the connection stays open. Such a refusal means overload, which replays would make worse. */
const MAX_REPLAYS_UNDER_LOAD = 2;
/**
 * The reset code that Dubbo Java 3.3 sends when its thread pool is full. It is an HTTP status, not an HTTP/2 error
 * code.
 */
const JAVA_POOL_FULL = 500;

/**
 * One call on an HTTP/2 stream. It opens the stream, opens another if the server refuses it unprocessed, and resets it
 * on cancellation.
 */
export abstract class StreamAttempt implements Attempt, Waiter<Http2Connection> {
  protected hasEnded = false;
  protected hasResponse = false;
  protected connection?: Http2Connection;
  private stream?: ClientHttp2Stream;
  private replays = 0;

  constructor(
    protected readonly pool: ConnectionPool<Http2Connection>,
    protected readonly invocation: Invocation,
    protected readonly listener: AttemptListener,
  ) {}

  get deadline(): number | undefined {
    return this.invocation.deadline;
  }

  protected abstract requestHeaders(): HeaderBlock;
  /** Sends the request and listens for the response. */
  protected abstract use(stream: ClientHttp2Stream): void;
  /** Lets go of whatever `use` set up. */
  protected release(): void {}

  onConnection(connection: Http2Connection): void {
    let stream: ClientHttp2Stream;
    this.listener.onSend?.();
    try {
      // A timer may be late, and an expired call is never sent.
      if (this.deadline !== undefined && this.deadline <= Date.now()) {
        throw new TripleError(
          TripleCode.DEADLINE_EXCEEDED,
          `The deadline had passed before ${this.invocation.method.path} was sent`,
        );
      }
      stream = connection.request(
        this.requestHeaders(),
        () => this.stream === stream && this.onCutOff(connection, stream),
      );
    } catch (error) {
      return this.fail(error, TripleCode.INVALID_ARGUMENT, 'Invalid metadata');
    }
    this.connection = connection;
    this.stream = stream;
    this.use(stream);
  }

  onNoConnection(error: TripleError): void {
    this.end({ error, isUnprocessed: true });
  }

  cancel(): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.release();
    if (this.stream) this.connection!.reset(this.stream);
    else this.pool.withdraw(this);
    this.stream = undefined;
  }

  /**
   * Call this when the whole response has arrived. It closes the stream, with a reset only if request data is still
   * unsent.
   */
  protected responseEnded(): void {
    const { stream, connection } = this;
    if (!stream) return;
    this.stream = undefined;
    if (stream.writableLength > 0) connection!.reset(stream);
    else if (stream.writableEnded || stream.destroyed) stream.resume();
    else stream.end().resume();
  }

  protected fail(error: unknown, code = TripleCode.INTERNAL, what = 'Reading the reply failed'): void {
    this.end({ error: asTripleError(error, code, what) });
  }

  protected end(outcome: Outcome): void {
    if (this.hasEnded) return;
    this.cancel();
    this.listener.onEnd(outcome);
  }

  private onCutOff(connection: Http2Connection, stream: ClientHttp2Stream): void {
    this.stream = undefined;
    const { feed, hasAlternatives } = this.invocation;
    // This is not a refusal for a streamed request, whose method may have started before the pool filled.
    if (stream.rstCode === JAVA_POOL_FULL && !this.hasResponse && !feed) {
      const error = new TripleError(
        TripleCode.RESOURCE_EXHAUSTED,
        'The server reset the stream with code 500, as Dubbo Java does when its thread pool is full',
      );
      return this.end({ error, isUnprocessed: true, refusal: 'capacity' });
    }
    const isUnprocessed = !this.hasResponse && connection.wasRefused(stream);
    const isRefused = isUnprocessed && !connection.isRetired;
    const maxReplays = isRefused ? (hasAlternatives ? 0 : MAX_REPLAYS_UNDER_LOAD) : MAX_REPLAYS;
    if (isUnprocessed && this.replays++ < maxReplays && feed?.isReplayable !== false) {
      this.release();
      this.listener.onWait?.();
      return this.pool.acquire(this);
    }
    this.end({
      error: connection.isLost ? connection.lossError() : resetError(stream.rstCode, this.deadline),
      isUnprocessed,
      refusal: isRefused ? 'overload' : undefined,
    });
  }
}

/**
 * Returns whether a deadline has passed, or nearly so. Servers round the timeout, so theirs may fire just before ours.
 */
export function isDue(deadline = Infinity): boolean {
  return deadline - Date.now() < 5;
}

/** https://github.com/grpc/grpc/blob/master/doc/PROTOCOL-HTTP2.md#errors */
function resetError(rstCode: number | undefined, deadline?: number): TripleError {
  switch (rstCode) {
    case constants.NGHTTP2_REFUSED_STREAM:
      return new TripleError(TripleCode.UNAVAILABLE, 'The server refused the stream');
    case constants.NGHTTP2_CANCEL:
      return isDue(deadline)
        ? new TripleError(TripleCode.DEADLINE_EXCEEDED, 'The server ended the call at its deadline')
        : new TripleError(TripleCode.CANCELLED, 'The server cancelled the call');
    case constants.NGHTTP2_ENHANCE_YOUR_CALM:
      return new TripleError(
        TripleCode.RESOURCE_EXHAUSTED,
        'The stream was reset with ENHANCE_YOUR_CALM; the likely limit is the header size, or maxSessionMemory on a Node server',
      );
    case constants.NGHTTP2_INADEQUATE_SECURITY:
      return new TripleError(TripleCode.PERMISSION_DENIED, 'The stream was reset with INADEQUATE_SECURITY');
    default:
      return new TripleError(
        TripleCode.INTERNAL,
        `The stream was closed without a status (HTTP/2 error code ${rstCode ?? 0})`,
      );
  }
}
