import type { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';
import { noop } from 'rxjs';

/** A source that gives one value at a time on request, such as an array, a generator or a Node `Readable`. */
export type Pullable<T> = Iterable<T> | AsyncIterable<T>;

export interface SourceIterator<T> {
  readonly isAsync: boolean;
  readonly iterator: Iterator<T> | AsyncIterator<T>;
}

// Registered, for other installed copies. A WeakSet would double the cost of a short generator.
const WAS_OPENED = Symbol.for('nestjs-triple.wasOpened');

function has(value: object, method: string): boolean {
  return typeof (value as Record<string, unknown>)[method] === 'function';
}

export function isPullable(value: unknown): value is Pullable<unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return Symbol.asyncIterator in value || Symbol.iterator in value || has(value, 'getReader');
}

/** Whether it may hold something open before it is read. An array or a Set does not. */
export function needsClosing(source: Pullable<unknown>): boolean {
  return Symbol.asyncIterator in source || isSingleUse(source);
}

/** Whether it may be a view of something that can be read only once, as an object that wraps a cursor is. */
export function mayHideSingleUse(value: unknown): value is Pullable<unknown> {
  return isPullable(value) && !Array.isArray(value) && !(value instanceof Set) && !isSingleUse(value);
}

export function isSingleUse(source: object): boolean {
  return has(source, 'next') || has(source, 'getReader') || isReadable(source);
}

function isReadable(source: object): source is Readable {
  return has(source, 'pipe') && has(source, 'destroy');
}

/** False if it has been opened before. */
function claim(source: object): boolean {
  if (WAS_OPENED in source) return false;
  Reflect.set(source, WAS_OPENED, true);
  return true;
}

/** Undefined if the source can be read only once, and has been. */
export function openSource<T>(source: Pullable<T>): SourceIterator<T> | undefined {
  if (Array.isArray(source)) return { isAsync: false, iterator: source[Symbol.iterator]() };
  if (isSingleUse(source) && !claim(source)) return undefined;
  if (has(source, 'getReader'))
    return { isAsync: true, iterator: readWebStream(source as ReadableStream<T>) };
  if (isReadable(source)) return { isAsync: true, iterator: readNodeStream(source) };
  const isAsync = Symbol.asyncIterator in source;
  const iterator = isAsync ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  // Some iterables, such as readline's, give the same iterator every time.
  return (iterator as object) === source || claim(iterator) ? { isAsync, iterator } : undefined;
}

// The iterators of both kinds of stream would wait for the next chunk before they close.

function readWebStream<T>(stream: ReadableStream<T>): AsyncIterator<T> {
  const reader = stream.getReader();
  return {
    next: () => reader.read() as Promise<IteratorResult<T>>,
    return: () => reader.cancel().then(() => ({ done: true, value: undefined })),
  };
}

function readNodeStream<T>(stream: Readable): AsyncIterator<T> {
  // An error that comes while nothing is being pulled waits in the Readable for the next pull.
  const iterator = stream.on('error', noop)[Symbol.asyncIterator]();
  return {
    next: () => iterator.next(),
    return: () => (stream.destroy(), iterator.return!()),
  };
}
