import { from, isObservable, Observable, type OperatorFunction } from 'rxjs';
import { TripleCode } from '../protocol/triple-code';
import { TripleError } from '../protocol/triple-error';
import {
  ALWAYS_OPEN,
  both,
  currentGate,
  type Ending,
  endWithGate,
  subscribeWithGate,
  Valve,
  withGate,
} from './gate';
import { paced } from './paced';
import { hold, Queue } from './queue';

export interface ConsumeOptions {
  /** How many messages are worked on at once. Above 1, results come in the order they finish. Default: 1. */
  concurrency?: number;
}

type Consumed<Result> =
  Result extends Observable<infer Value>
    ? Value
    : Result extends AsyncIterable<infer Value>
      ? Value
      : Awaited<Result>;

/**
 * Like `concatMap` (or `mergeMap`, with `concurrency`), but holds the sender back while busy.
 * `work` returns a value, a promise, an Observable or an async iterable; the last two keep the reader's demand.
 */
export function consume<T, Result>(
  work: (message: T, index: number) => Result,
  { concurrency = 1 }: ConsumeOptions = {},
): OperatorFunction<T, Consumed<Result>> {
  if (!(concurrency >= 1)) throw new RangeError(`concurrency must be 1 or more; got ${String(concurrency)}`);
  return (source) =>
    new Observable<Consumed<Result>>((subscriber) => {
      const downstream = currentGate();
      const upstream = new Valve(true);
      const waiting = new Queue<T>();
      let active = 0;
      let index = 0;
      let ending: Ending | undefined;
      let isAdvancing = false;

      const emit = (value: unknown): void => subscriber.next(value as Consumed<Result>);
      const fail = (error: unknown): void => endWithGate(downstream, subscriber, { error });
      const onWorkDone = (): void => {
        active--;
        advance();
      };
      const begin = (): void => {
        const result = work(waiting.shift(), index++);
        const results = asObservable(result);
        if (!results) return emit(result);
        active++;
        subscribeWithGate(downstream, results, subscriber, { next: emit, error: fail, complete: onWorkDone });
      };
      const advance = (): void => {
        if (isAdvancing) return;
        isAdvancing = true;
        try {
          while (waiting.length > 0 && active < concurrency && !subscriber.closed)
            withGate(ALWAYS_OPEN, begin);
        } catch (error) {
          fail(error);
        }
        isAdvancing = false;
        if (ending && active === 0) endWithGate(downstream, subscriber, ending);
        else upstream.set(active < concurrency);
      };
      const end = (how: Ending): void => {
        ending = how;
        advance();
      };

      subscribeWithGate(both(upstream, downstream), source, subscriber, {
        next(value) {
          const overflow = hold(waiting, value, 'consume()');
          if (overflow) fail(overflow);
          else advance();
        },
        // A status comes after the last message's work, but a call that was cut off must not wait for it.
        error: (error) => (isCutOff(error) ? fail(error) : end({ error })),
        complete: () => end('complete'),
      });
      return () => upstream.release();
    });
}

function asObservable(result: unknown): Observable<unknown> | undefined {
  if (typeof result !== 'object' || result === null) return undefined;
  if (isObservable(result)) return result;
  if (Symbol.asyncIterator in result) return paced(result as AsyncIterable<unknown>);
  return typeof (result as PromiseLike<unknown>).then === 'function'
    ? from(result as PromiseLike<unknown>)
    : undefined;
}

const CUT_OFF_CODES = [TripleCode.CANCELLED, TripleCode.DEADLINE_EXCEEDED, TripleCode.UNAVAILABLE];

function isCutOff(error: unknown): boolean {
  return error instanceof TripleError && CUT_OFF_CODES.includes(error.code);
}
