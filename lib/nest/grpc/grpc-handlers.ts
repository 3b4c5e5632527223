import type { Metadata } from '@grpc/grpc-js';
import {
  catchError,
  EMPTY,
  from,
  fromEvent,
  ignoreElements,
  isObservable,
  map,
  merge,
  mergeMap,
  noop,
  Observable,
  of,
  take,
  takeUntil,
  takeWhile,
  tap,
  throwError,
} from 'rxjs';
import type { Gate } from '../../flow/gate';
import { bindGate } from '../../flow/reader';
import { TripleCode } from '../../protocol/triple-code';
import { TripleError } from '../../protocol/triple-error';
import type { Handler } from '../../server/method-router';
import type { ServerCall } from '../../server/server-call';
import type { TransportLogger } from '../../support/logger';
import { packetMetadata, type ProcessingHooks } from '../server/processing-hooks';
import { type GrpcCall, type MessageStream, streamCall, unaryCall } from './grpc-call';
import { fromGrpcError } from './grpc-status';
import { type PendingLimit, PendingResponses } from './pending-responses';

/** A controller's method behind Nest's guards, pipes, interceptors and filters. */
export type NestHandler = (...args: unknown[]) => Promise<unknown>;

/** A handler as grpc-js itself takes it. */
export type RawHandler = (call: GrpcCall, respond?: Respond) => unknown;

type Respond = (error: unknown, reply?: unknown, trailers?: Metadata) => void;

/** Runs handlers that were written for Nest's gRPC transport on our server, and follows that transport's rules. */
export class GrpcHandlers {
  constructor(
    private readonly hooks: ProcessingHooks,
    private readonly logger: TransportLogger,
    private readonly pendingLimit?: PendingLimit,
  ) {}

  /** For `@GrpcMethod` and `@GrpcStreamMethod`. */
  returning(handler: NestHandler): Handler {
    return (request, call) => {
      const { requestStream, responseStream } = call.method!;
      const grpcCall = callFor(call, request);
      const pending =
        responseStream && this.pendingLimit ? new PendingResponses(this.pendingLimit) : undefined;
      const payload = requestStream
        ? completing(request as Observable<unknown>, pending?.requestGate)
        : request;
      this.hooked(call, grpcCall, handler, () => {
        const result = handler(payload, grpcCall.metadata, grpcCall);
        call.slot?.holdUntil(result);
        if (responseStream) result.then(() => call.noteStreamGiven(), noop);
        if (responseStream)
          return call.answer(this.streamed(result, grpcCall as GrpcCall & MessageStream, pending));
        result.then(
          (value) => call.answer(isObservable(value) ? this.single(value, requestStream) : value),
          (error) => call.fail(this.internal(error)),
        );
      });
    };
  }

  /** For `@GrpcStreamCall`, whose result matters only if it is an error. */
  passingCall(handler: NestHandler): Handler {
    return (request, call) => {
      const grpcCall = streamCall(call, request);
      this.hooked(call, grpcCall, handler, () =>
        runRaw(call, grpcCall, (...args) =>
          this.values(handler(...args))
            .pipe(ignoreElements())
            .subscribe({ error: (error) => (args[1] ? args[1](error) : grpcCall.emit('error', error)) }),
        ),
      );
    };
  }

  /** For the services that `onLoadPackageDefinition` adds. */
  raw(handler: RawHandler): Handler {
    return (request, call) => runRaw(call, callFor(call, request), handler);
  }

  private hooked(call: ServerCall, grpcCall: GrpcCall, { name }: NestHandler, run: () => void): void {
    if (!this.hooks.areSet) return run();
    const context = { ...grpcCall, operationId: name, getMetadata: () => packetMetadata(call.metadata) };
    this.hooks.around(call, run, context, grpcCall.request);
  }

  /** A unary call is answered with the first value, and a client stream with the last. */
  private single(values: Observable<unknown>, isLast: boolean): Observable<unknown> {
    return (isLast ? values : values.pipe(take(1))).pipe(
      map((value) => this.masked(value)),
      catchError((error) => throwError(() => fromGrpcError(error))),
    );
  }

  /** Merges the values that the handler returns with those that it writes to its call. Either can end the stream. */
  private streamed(
    result: Promise<unknown>,
    stream: MessageStream,
    pending?: PendingResponses,
  ): Observable<unknown> {
    const returned = this.values(result).pipe(
      takeWhile(() => !stream.writableEnded),
      map((value) => {
        if (value === null) throw new TripleError(TripleCode.INTERNAL, 'The handler emitted a null response');
        return this.masked(value);
      }),
      (values) => pending?.relay(values) ?? values,
      tap({ complete: () => stream.end() }),
      catchError((error) => (stream.emit('error', error), EMPTY)),
      takeUntil(fromEvent(stream, 'finish')),
    );
    return merge(stream.replies, returned);
  }

  private values(result: Promise<unknown>): Observable<unknown> {
    const settled = result.catch((error) => throwError(() => this.internal(error)));
    return from(settled).pipe(mergeMap((value) => (isObservable(value) ? value : of(value))));
  }

  /** An interceptor may emit a promise. No exception filter sees its rejection, so hide that error from the caller. */
  private masked(value: unknown): unknown {
    if (!(value instanceof Promise)) return value;
    const masked = value.catch((error) => Promise.reject(this.internal(error)));
    // Avoid an unhandled rejection: the promise may be awaited late, or never if the call ends first.
    masked.catch(noop);
    return masked;
  }

  private internal(error: unknown): TripleError {
    this.logger.error(error instanceof Error ? (error.stack ?? error.message) : String(error));
    return new TripleError(TripleCode.INTERNAL, 'Internal server error', { cause: error });
  }
}

function callFor(call: ServerCall, request: unknown): GrpcCall {
  const { requestStream, responseStream } = call.method!;
  return requestStream || responseStream ? streamCall(call, request) : unaryCall(call, request);
}

function runRaw(call: ServerCall, grpcCall: GrpcCall, handler: RawHandler): void {
  if (call.method!.responseStream) {
    call.answer((grpcCall as GrpcCall & MessageStream).replies);
    return void handler(grpcCall);
  }
  handler(grpcCall, (error, reply, trailers) => {
    if (trailers) call.responseTrailers.merge(trailers);
    if (error) call.fail(fromGrpcError(error));
    else call.answer(reply);
  });
}

/** Gives the requests as Nest does: they complete if the call is cancelled, and pipes run once, not on each message. */
function completing(requests: Observable<unknown>, gate?: Gate): Observable<unknown> {
  const paced = gate ? bindGate(gate, requests) : requests;
  return new Observable((subscriber) => paced.pipe(catchError(() => EMPTY)).subscribe(subscriber));
}
