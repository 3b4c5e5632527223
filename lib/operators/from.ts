import * as rxjs from 'rxjs';
import { consume } from '../flow/consume';
import { paced } from '../flow/sources/paced';
import { isPullable } from '../flow/sources/source-iterator';
import { isThenable } from '../support/thenable';

/**
 * Works like RxJS's `from`, but takes the next value of an iterable or a stream only when the reader is ready
 * for it. A generator or a stream can be read only once, so a second subscription fails with
 * FAILED_PRECONDITION.
 *
 * @example
 * ```ts
 * import { from } from 'nestjs-triple/operators';
 * import { map } from 'rxjs';
 *
 * declare function readRows(): AsyncGenerator<{ id: number }>;
 *
 * const replies = from(readRows()).pipe(map(({ id }) => ({ name: `Row ${id}` })));
 * ```
 */
export const from = ((input: rxjs.ObservableInput<unknown>, scheduler?: rxjs.SchedulerLike) => {
  if (!isPullable(input) || rxjs.observable in input || isThenable(input)) return rxjs.from(input, scheduler);
  const values = paced(input);
  return scheduler ? values.pipe(consume((value) => rxjs.scheduled([value], scheduler))) : values;
}) as typeof rxjs.from;
