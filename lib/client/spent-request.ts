import { concatWith, from, isObservable, Observable, Subject, take, tap } from 'rxjs';
import { readerOf, type Upload } from '../flow/reader';
import { isMadeLike, pipedFrom, replaceSubscribe, rootOf } from '../flow/rxjs-links';
import { toMessageStream } from '../flow/sources/paced';
import { readTwice, refuseLater } from '../flow/sources/single-use';
import { isPullable, isSingleUse } from '../flow/sources/source-iterator';

// An Observable or an iterable does not say whether it can be read again, and RxJS's `from(generator)` cannot: it then
// completes with nothing, or with the one message that was on its way.

interface Reading {
  readonly upload: Upload;
  /** How many values the source had, or may have had. */
  count: number;
}

/** A spent source gives fewer values than this. */
const MIN_UNSPENT_VALUES = 2;
/** How many parts of a `concat` or `merge` are looked at. */
const MAX_PARTS = 32;

const FROM_ARRAY = from([]);
const FROM_ITERABLE = from(new Set());
const FROM_ASYNC_ITERABLE = from((async function* () {})());

/** By source, its latest reading that did not look spent. */
const readings = new WeakMap<object, Reading>();

/** Fails the upload that a spent source would leave short. */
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

/** What a pipe starts from. `concat` and `merge` start from an array of their parts, and reading an array sets nothing off. */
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

/** Counts at a `from(iterable)` itself, where no header or trailer that the pipe adds can hide that it is spent. */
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

/** `readsAhead` says that a reading which is cut off has taken a value that it never gave. */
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
