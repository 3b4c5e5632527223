import { asBuffer } from '../support/bytes';
import { quote } from '../support/quote';
import { isReservedHeader } from './reserved-headers';

export type TripleMetadataValue = string | Buffer;
type ValueInput = string | number | bigint | boolean | Uint8Array;
type ValueFor<Key extends string> = Lowercase<Key> extends `${string}-bin` ? Buffer : string;

export type TripleMetadataInit =
  | Iterable<readonly [string, ValueInput]>
  | Readonly<Record<string, ValueInput | readonly ValueInput[] | undefined>>
  | GrpcMetadata;

/** The `Metadata` of grpc-js, known by its shape. */
interface GrpcMetadata {
  getMap(): object;
  toJSON(): object;
}

const withheld = new WeakSet<TripleMetadata>();

/**
 * Headers or trailers of a call, which Dubbo calls attachments. Keys ignore case; `-bin` values are bytes.
 * dubbo:// carries any key and text. Over HTTP, an entry that a header cannot carry fails its call.
 */
export class TripleMetadata implements Iterable<[string, TripleMetadataValue]> {
  readonly #entries = new Map<string, { key: string; values: TripleMetadataValue[]; object?: unknown }>();

  constructor(init?: TripleMetadataInit) {
    if (init != null) this.merge(init);
  }

  /** The number of distinct keys. */
  get size(): number {
    return this.#entries.size;
  }

  /** The first value under the key. */
  get<Key extends string>(key: Key): ValueFor<Key> | undefined {
    return this.#entries.get(key.toLowerCase())?.values[0] as ValueFor<Key> | undefined;
  }

  getAll<Key extends string>(key: Key): ValueFor<Key>[] {
    return [...(this.#entries.get(key.toLowerCase())?.values ?? [])] as ValueFor<Key>[];
  }

  /** The Java value of an attachment that came over dubbo:// as an object, whose text `get` gives. Otherwise as `get`. */
  getObject(key: string): unknown {
    return this.#entries.get(key.toLowerCase())?.object ?? this.get(key);
  }

  has(key: string): boolean {
    return this.#entries.has(key.toLowerCase());
  }

  /** @throws TypeError for a reserved key, or bytes under a key without `-bin`. */
  set(key: string, value: ValueInput): this {
    const checked = checkEntry(key, value);
    this.#entries.set(key.toLowerCase(), { key, values: [checked] });
    return this;
  }

  /** @throws TypeError for a reserved key, or bytes under a key without `-bin`. */
  append(key: string, value: ValueInput): this {
    this.appendReceived(key, checkEntry(key, value));
    return this;
  }

  delete(key: string): boolean {
    return this.#entries.delete(key.toLowerCase());
  }

  /** Takes over every key of `other`, replacing the values held under it. */
  merge(other: TripleMetadataInit): this {
    if (other instanceof TripleMetadata) {
      for (const [name, { key, values, object }] of other.#entries)
        this.#entries.set(name, { key, values: [...values], object });
    } else if (Symbol.iterator in other) {
      const added = new TripleMetadata();
      for (const [key, value] of other) added.append(key, value);
      this.merge(added);
    } else if (isGrpcMetadata(other)) {
      // One that grpc-js received also holds the transport's headers.
      this.merge(
        Object.fromEntries(Object.entries(other.toJSON()).filter(([key]) => !isReservedHeader(key))),
      );
    } else {
      for (const [key, value] of Object.entries(other)) {
        if (value === undefined) continue;
        this.delete(key);
        for (const item of Array.isArray(value) ? value : [value]) this.append(key, item);
      }
    }
    return this;
  }

  /** Yields one pair per value, with the key spelled as it was set. */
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
