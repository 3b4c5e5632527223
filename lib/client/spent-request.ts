import { concatWith, from, isObservable, Observable, Subject, take, tap } from 'rxjs';
import { readerOf, type Upload } from '../flow/reader';
import { isMadeLike, pipedFrom, replaceSubscribe, rootOf } from '../flow/rxjs-links';
import { toMessageStream } from '../flow/sources/paced';
import { readTwice, refuseLater } from '../flow/sources/single-use';
import { isPullable, isSingleUse } from '../flow/sources/source-iterator';

// A source is "spent" if it can be read only once and has been read, as a generator is. When a failed upload is
// retried, a spent source would silently send a short request. Sources do not say whether they are spent, so this file
// compares each reading with the last one. A spent `from(generator)` emits nothing, or the one value it had read ahead.

interface Reading {
  readonly upload: Upload;
  /** How many values the source had, or may have had. */
  count: number;
}

/** A source that emits this many values is not spent. */
const MIN_UNSPENT_VALUES = 2;
/** How many parts of a `concat` or `merge` are looked at. */
const MAX_PARTS = 32;

const FROM_ARRAY = from([]);
const FROM_ITERABLE = from(new Set());
const FROM_ASYNC_ITERABLE = from((async function* () {})());

/** For each source, its latest reading that did not look spent. */
const readings = new WeakMap<object, Reading>();

/** Wraps a request's source so that the upload fails if the source turns out to be spent. */
export function refuseIfSpent(given: object, upload: Upload): Observable<unknown> {
  const source = toMessageStream(given);
  const origins = originsOf(source);
  origins.filter(isObservable).forEach(countAtOrigin);
  const singleUse = origins.filter((origin) => !isObservable(origin) && isSingleUse(origin));
  const whole = counted(given, source, upload);
  const checked = new Observable((subscriber) => {
    if (singleUse.some(lostReadingOf)) return refuseLater(subscriber, readTwice('A part of this source'));
    for (const part of singleUse) readings.set(part, { upload, count: Infinity });
    return whole.subscribe(subscriber);
  });
  return pipedFrom(source, checked);
}

/**
 * Returns the sources that a pipe starts from. `concat` and `merge` start from an array of their parts, which is safe
 * to read because that has no side effects.
 */
function originsOf(source: Observable<unknown>): object[] {
  const root = rootOf(source);
  if (!isMadeLike(FROM_ARRAY, root)) return [root];
  const origins: object[] = [];
  root.pipe(take(MAX_PARTS)).subscribe((part) => {
    if (isObservable(part)) origins.push(...originsOf(part));
    else if (isPullable(part)) origins.push(part);
  });
  return origins;
}

/**
 * Counts values at the `from(iterable)` itself, because values that the pipe adds later would hide that it is spent.
 */
function countAtOrigin(origin: Observable<unknown>): void {
  const isAsync = isMadeLike(FROM_ASYNC_ITERABLE, origin);
  if (!isAsync && !isMadeLike(FROM_ITERABLE, origin)) return;
  replaceSubscribe(origin, (subscribe) => {
    const values = new Observable(subscribe);
    return (subscriber) => {
      const upload = readerOf(subscriber)?.upload;
      return (upload ? counted(values, values, upload, isAsync) : values).subscribe(subscriber);
    };
  });
}

/**
 * Counts a source's values, and fails if there are fewer than a failed upload got from it before. `readsAhead` is true
 * if an interrupted reading may have taken a value that it never emitted.
 */
function counted(
  key: object,
  source: Observable<unknown>,
  upload: Upload,
  readsAhead = false,
): Observable<unknown> {
  const root = rootOf(source);
  return new Observable((subscriber) => {
    const isLive = root instanceof Subject && !root.isStopped;
    const expected = isLive ? 0 : Math.min(lostReadingOf(key)?.count ?? 0, MIN_UNSPENT_VALUES);
    const reading = { upload, count: readsAhead ? Infinity : 0 };
    let count = 0;
    if (expected === 0) readings.set(key, reading);
    const onValue = (): void => {
      if (++count === MIN_UNSPENT_VALUES) readings.set(key, reading);
      if (!readsAhead) reading.count = count;
    };
    const verdict = new Observable((end) => {
      reading.count = count;
      if (count < expected) refuseLater(end, readTwice('This source, it seems,'));
      else end.complete();
    });
    return source.pipe(tap(onValue), concatWith(verdict)).subscribe(subscriber);
  });
}

function lostReadingOf(source: object): Reading | undefined {
  const reading = readings.get(source);
  return reading?.upload.state === 'lost' ? reading : undefined;
}
