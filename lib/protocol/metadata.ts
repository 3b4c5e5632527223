import { asBuffer } from '../support/bytes';
import { quote } from '../support/quote';
import { isReservedHeader } from './reserved-headers';

/** A stored metadata value. It is a `Buffer` if its key ends in `-bin`, and text otherwise. */
export type TripleMetadataValue = string | Buffer;
/** A value that you can put into metadata. Numbers and booleans become text. */
type ValueInput = string | number | bigint | boolean | Uint8Array;
/** The type of the values under a key: `Buffer` if the key ends in `-bin`, and `string` otherwise. */
type ValueFor<Key extends string> = Lowercase<Key> extends `${string}-bin` ? Buffer : string;

/**
 * Metadata in any form that this package accepts: a plain object, a `TripleMetadata`, a `Map` or other list
 * of pairs, or a grpc-js `Metadata`. In a plain object, an array gives a key several values.
 */
export type TripleMetadataInit =
  | Iterable<readonly [string, ValueInput]>
  | Readonly<Record<string, ValueInput | readonly ValueInput[] | undefined>>
  | GrpcMetadata;

/** The `Metadata` class of grpc-js. It is recognised by these methods, so grpc-js need not be installed. */
interface GrpcMetadata {
  getMap(): object;
  toJSON(): object;
}

const withheld = new WeakSet<TripleMetadata>();

/**
 * The headers or trailers of a call, which Dubbo calls attachments. Keys ignore letter case, and are sent as
 * you spelled them. A key that ends in `-bin` holds bytes, and any other key holds text.
 *
 * dubbo:// carries any key and any text. Over HTTP, a key must be a valid header name, and text must be
 * printable ASCII or Latin-1. Anything else fails the call with an error that names the key. gRPC peers may
 * drop Latin-1 text, so prefer a `-bin` key for it.
 *
 * @example
 * ```ts
 * import { TripleMetadata } from 'nestjs-triple';
 *
 * const metadata = new TripleMetadata({ tenant: 'acme' }).set('trace-bin', Buffer.from([1, 2]));
 * metadata.get('Tenant'); // 'acme'
 * ```
 */
export class TripleMetadata implements Iterable<[string, TripleMetadataValue]> {
  readonly #entries = new Map<string, { key: string; values: TripleMetadataValue[]; object?: unknown }>();

  /** Creates metadata that is empty, or that has a copy of the entries of `init`. */
  constructor(init?: TripleMetadataInit) {
    if (init != null) this.merge(init);
  }

  /** The number of different keys. */
  get size(): number {
    return this.#entries.size;
  }

  /** Returns the first value of a key, or `undefined`. Unlike in grpc-js, the result is not an array. */
  get<Key extends string>(key: Key): ValueFor<Key> | undefined {
    return this.#entries.get(key.toLowerCase())?.values[0] as ValueFor<Key> | undefined;
  }

  /** Returns all values of a key. The array is empty if the key is absent. */
  getAll<Key extends string>(key: Key): ValueFor<Key>[] {
    return [...(this.#entries.get(key.toLowerCase())?.values ?? [])] as ValueFor<Key>[];
  }

  /**
   * Returns a dubbo:// attachment that is a Java number or object as that value. For any other entry, it
   * returns the same as `get`. If you pass the metadata on over dubbo://, the object is sent as an object
   * again.
   *
   * `get` returns the text of such a value, which for an object is JSON in ASCII. The objects of one call get
   * 64 KiB of text in total. Beyond that, or for an object with a cycle, the text only says so.
   */
  getObject(key: string): unknown {
    return this.#entries.get(key.toLowerCase())?.object ?? this.get(key);
  }

  /** Returns whether the key has a value. */
  has(key: string): boolean {
    return this.#entries.has(key.toLowerCase());
  }

  /**
   * Sets a key to one value, and removes its earlier values.
   *
   * @throws TypeError if the protocol reserves the key, as it does `content-type`, or if the value is bytes
   * and the key does not end in `-bin`.
   */
  set(key: string, value: ValueInput): this {
    const checked = checkEntry(key, value);
    this.#entries.set(key.toLowerCase(), { key, values: [checked] });
    return this;
  }

  /**
   * Adds a value to a key, and keeps its earlier values. dubbo:// sends only one value for each key.
   *
   * @throws TypeError if the protocol reserves the key, as it does `content-type`, or if the value is bytes
   * and the key does not end in `-bin`.
   */
  append(key: string, value: ValueInput): this {
    this.appendReceived(key, checkEntry(key, value));
    return this;
  }

  /** Removes a key with all its values. Returns whether the key was there. */
  delete(key: string): boolean {
    return this.#entries.delete(key.toLowerCase());
  }

  /**
   * Copies every key of `other` into this metadata. If both have a key, the values of `other` replace these.
   */
  merge(other: TripleMetadataInit): this {
    if (other instanceof TripleMetadata) {
      for (const [name, { key, values, object }] of other.#entries)
        this.#entries.set(name, { key, values: [...values], object });
    } else if (Symbol.iterator in other) {
      const added = new TripleMetadata();
      for (const [key, value] of other) added.append(key, value);
      this.merge(added);
    } else {
      const isGrpc = isGrpcMetadata(other);
      for (const [key, value] of Object.entries(isGrpc ? other.toJSON() : other)) {
        // Metadata that grpc-js received also holds the transport's headers.
        if (value === undefined || (isGrpc && isReservedHeader(key))) continue;
        this.delete(key);
        for (const item of Array.isArray(value) ? value : [value]) this.append(key, item);
      }
    }
    return this;
  }

  /** Yields one `[key, value]` pair for each value. Each key is spelled as it was set. */
  *[Symbol.iterator](): Iterator<[string, TripleMetadataValue]> {
    for (const { key, values } of this.#entries.values()) {
      for (const value of values) yield [key, value];
    }
  }

  /**
   * Adds what a peer sent, unchecked. `object` is the Java value that `value` is the text of.
   * @internal
   */
  appendReceived(key: string, value: TripleMetadataValue, object?: unknown): void {
    const name = key.toLowerCase();
    const entry = this.#entries.get(name);
    if (entry) entry.values.push(value);
    else this.#entries.set(name, { key, values: [value], object });
  }

  /**
   * grpc-js calls this and `toHttp2Headers` on the metadata of any error that it sends, and would end the process
   * without them.
   * @internal
   */
  clone(): TripleMetadata {
    return new TripleMetadata(withheld.has(this) ? undefined : this);
  }

  /**
   * The entries that gRPC can carry as trailers.
   * @internal
   */
  toHttp2Headers(): Record<string, string> {
    if (withheld.has(this)) return {};
    const fields = [...this.#entries].map(([name, { values }]) => [
      name,
      values.map((value) => (typeof value === 'string' ? value : value.toString('base64'))).join(', '),
    ]);
    return Object.fromEntries(
      fields.filter(([name, text]) => /^[\w.-]+$/.test(name) && /^[ -~]*$/.test(text)),
    );
  }

  [Symbol.for('nodejs.util.inspect.custom')](): Map<string, TripleMetadataValue[]> {
    return new Map([...this.#entries.values()].map(({ key, values }) => [key, values]));
  }
}

/** Keeps grpc-js from sending the metadata of a downstream call's error on to another caller. */
export function withholdFromGrpc(metadata: TripleMetadata): void {
  withheld.add(metadata);
}

/** Recognises grpc-js's `Metadata` by its shape, because grpc-js is optional and may be installed twice. */
export function isGrpcMetadata(value: unknown): value is GrpcMetadata {
  return typeof (value as Partial<GrpcMetadata> | null | undefined)?.getMap === 'function';
}

/** Returns the value in the form it is stored in. */
function checkEntry(key: string, value: ValueInput): TripleMetadataValue {
  if (typeof key !== 'string' || key === '') throw refusal(key, 'must be text, and not empty');
  const name = key.toLowerCase();
  if (isReservedHeader(name)) throw refusal(key, 'is reserved by the protocol');
  if (name.endsWith('-bin')) {
    if (typeof value === 'string') return Buffer.from(value);
    if (ArrayBuffer.isView(value)) return asBuffer(value);
    throw refusal(key, 'ends in "-bin", so its value must be bytes or a string');
  }
  if (ArrayBuffer.isView(value)) throw refusal(key, 'must end in "-bin" to carry bytes');
  if (typeof value === 'object' || value === undefined)
    throw refusal(key, 'needs a string, number or boolean value');
  return String(value);
}

export function refusal(key: string, reason: string): TypeError {
  return new TypeError(`Metadata key ${quote(String(key))} ${reason}`);
}
