import type { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';
import { noop } from 'rxjs';

/** A source that gives one value at a time on request, such as an array, a generator or a Node `Readable`. */
export type Pullable<T> = Iterable<T> | AsyncIterable<T>;

export interface SourceIterator<T> {
  readonly isAsync: boolean;
  readonly iterator: Iterator<T> | AsyncIterator<T>;
}

// Marks a source that has been read. `Symbol.for` lets other installed copies of this package see the mark. A
// WeakSet would double the cost of a short generator.
const WAS_OPENED = Symbol.for('nestjs-triple.wasOpened');

function has(value: object, method: string): boolean {
  return typeof (value as Record<string, unknown>)[method] === 'function';
}

export function isPullable(value: unknown): value is Pullable<unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return Symbol.asyncIterator in value || Symbol.iterator in value || has(value, 'getReader');
}

/** Whether the source may hold a resource before it is read. An array or a Set does not. */
export function needsClosing(source: Pullable<unknown>): boolean {
  return Symbol.asyncIterator in source || isSingleUse(source);
}

/**
 * Whether the value looks reusable but may wrap something that can be read only once, such as a database
 * cursor.
 */
export function mayHideSingleUse(value: unknown): value is Pullable<unknown> {
  return isPullable(value) && !Array.isArray(value) && !(value instanceof Set) && !isSingleUse(value);
}

export function isSingleUse(source: object): boolean {
  return has(source, 'next') || has(source, 'getReader') || isReadable(source);
}

function isReadable(source: object): source is Readable {
  return has(source, 'pipe') && has(source, 'destroy');
}

/** Marks the source as opened. Returns false if it already was. */
function markOpened(source: object): boolean {
  if (WAS_OPENED in source) return false;
  Reflect.set(source, WAS_OPENED, true);
  return true;
}

/** Returns the source's iterator, or undefined if the source can be read only once and has been read. */
export function openSource<T>(source: Pullable<T>): SourceIterator<T> | undefined {
  if (Array.isArray(source)) return { isAsync: false, iterator: source[Symbol.iterator]() };
  if (isSingleUse(source) && !markOpened(source)) return undefined;
  if (has(source, 'getReader'))
    return { isAsync: true, iterator: readWebStream(source as ReadableStream<T>) };
  if (isReadable(source)) return { isAsync: true, iterator: readNodeStream(source) };
  const isAsync = Symbol.asyncIterator in source;
  const iterator = isAsync ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  // Some iterables, such as readline's, give the same iterator every time.
  return (iterator as object) === source || markOpened(iterator) ? { isAsync, iterator } : undefined;
}

// We wrap web and Node streams, because their own iterators wait for the next chunk before they close.

function readWebStream<T>(stream: ReadableStream<T>): AsyncIterator<T> {
  const reader = stream.getReader();
  return {
    next: () => reader.read() as Promise<IteratorResult<T>>,
    return: () => reader.cancel().then(() => ({ done: true, value: undefined })),
  };
}

function readNodeStream<T>(stream: Readable): AsyncIterator<T> {
  // The listener keeps an error between two pulls from ending the process. The next pull still gets the
  // error.
  const iterator = stream.on('error', noop)[Symbol.asyncIterator]();
  return {
    next: () => iterator.next(),
    return: () => (stream.destroy(), iterator.return!()),
  };
}
