import * as rxjs from 'rxjs';
import { ALWAYS_OPEN, type Gate } from '../flow/gate';
import { readerOf } from '../flow/reader';
import { pipedFrom } from '../flow/rxjs-links';

type Config = rxjs.TimeoutConfig<unknown>;

/**
 * Works like RxJS's `timeout`, but does not count the time for which the reader has paused the source. So it
 * measures the sender's silence, and not your own slow work. A `Date` is still a fixed time. If its error
 * escapes a handler, the call fails with DEADLINE_EXCEEDED.
 *
 * @example
 * ```ts
 * import type { TripleInbound } from 'nestjs-triple';
 * import { concatMap, timeout } from 'nestjs-triple/operators';
 *
 * declare function save(row: object): Promise<void>;
 *
 * const saveAll = (rows: TripleInbound<object>) => rows.pipe(timeout(30_000), concatMap(save));
 * ```
 */
export const timeout = ((given: number | Date | Config, scheduler?: rxjs.SchedulerLike) => {
  // Called only so that RxJS throws its usual error for wrong arguments.
  rxjs.timeout(given as number);
  const config: Config =
    typeof given === 'number' ? { each: given } : given instanceof Date ? { first: given } : given;
  const clock = config.scheduler ?? scheduler ?? rxjs.asyncScheduler;
  return (source: rxjs.Observable<unknown>) =>
    pipedFrom(
      source,
      new rxjs.Observable((subscriber) => {
        const gate = readerOf(subscriber, source)?.gate ?? ALWAYS_OPEN;
        let isFixed = config.first instanceof Date;
        const pausing: rxjs.SchedulerLike = {
          now: () => clock.now(),
          schedule: (work: unknown, delay: number = 0) =>
            whileOpen(isFixed ? ALWAYS_OPEN : gate, clock, work as () => void, delay),
        };
        return source
          .pipe(
            rxjs.tap(() => (isFixed = false)),
            rxjs.timeout({ ...config, scheduler: pausing }),
          )
          .subscribe(subscriber);
      }),
    );
}) as typeof rxjs.timeout;

/** Runs `work` after the gate has been open for a total of `delay` ms. */
function whileOpen(
  gate: Gate,
  clock: rxjs.SchedulerLike,
  work: () => void,
  delay: number,
): rxjs.Subscription {
  const task = new rxjs.Subscription();
  let remaining = delay;
  let running: { readonly since: number; readonly timer: rxjs.Subscription } | undefined;
  const followGate = (): void => {
    if (gate.isOpen && !running) {
      running = { since: clock.now(), timer: clock.schedule(work, Math.max(0, remaining)) };
      task.add(running.timer);
    } else if (!gate.isOpen && running) {
      remaining -= clock.now() - running.since;
      running.timer.unsubscribe();
      running = undefined;
    }
  };
  task.add(gate.onChange(followGate));
  followGate();
  return task;
}
