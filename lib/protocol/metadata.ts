import { asBuffer } from '../support/bytes';
import { quote } from '../support/quote';
import { isReservedHeader } from './reserved-headers';

export type TripleMetadataValue = string | Buffer;
type ValueInput = string | number | bigint | boolean | Uint8Array;
type ValueFor<Key extends string> = Lowercase<Key> extends `${string}-bin` ? Buffer : string;

export type TripleMetadataInit =
  | Iterable<readonly [string, ValueInput]>
  | Readonly<Record<string, ValueInput | readonly ValueInput[] | undefined>>;

const LEGAL_KEY = /^[0-9a-z_.-]+$/i;
const LEGAL_TEXT = /^[\x20-\x7e]*$/;

/** Headers or trailers of a call, which Dubbo calls attachments. Keys ignore case; `-bin` values are bytes. */
export class TripleMetadata implements Iterable<[string, TripleMetadataValue]> {
  readonly #entries = new Map<string, { key: string; values: TripleMetadataValue[] }>();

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

  has(key: string): boolean {
    return this.#entries.has(key.toLowerCase());
  }

  /** @throws TypeError if a header cannot carry the key or the value. */
  set(key: string, value: ValueInput): this {
    const checked = checkEntry(key, value);
    this.#entries.set(key.toLowerCase(), { key, values: [checked] });
    return this;
  }

  /** @throws TypeError if a header cannot carry the key or the value. */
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
      for (const [name, { key, values }] of other.#entries)
        this.#entries.set(name, { key, values: [...values] });
    } else if (Symbol.iterator in other) {
      const added = new TripleMetadata();
      for (const [key, value] of other) added.append(key, value);
      this.merge(added);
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
   * Adds what a peer sent, which may be text that we would refuse to send.
   * @internal
   */
  appendReceived(key: string, value: TripleMetadataValue): void {
    const name = key.toLowerCase();
    const entry = this.#entries.get(name);
    if (entry) entry.values.push(value);
    else this.#entries.set(name, { key, values: [value] });
  }

  [Symbol.for('nodejs.util.inspect.custom')](): Map<string, TripleMetadataValue[]> {
    return new Map([...this.#entries.values()].map(({ key, values }) => [key, values]));
  }
}

/** Returns the value in the form it is stored in. */
export function checkEntry(key: string, value: ValueInput): TripleMetadataValue {
  const refusal = (reason: string): TypeError =>
    new TypeError(`Metadata key ${quote(String(key))} ${reason}`);
  if (!LEGAL_KEY.test(key)) throw refusal('may hold only letters, digits, "_", "." and "-"');
  const name = key.toLowerCase();
  if (isReservedHeader(name)) throw refusal('is reserved by the protocol');
  if (name.endsWith('-bin')) {
    if (typeof value === 'string') return Buffer.from(value);
    if (ArrayBuffer.isView(value)) return asBuffer(value);
    throw refusal('ends in "-bin", so its value must be bytes or a string');
  }
  if (ArrayBuffer.isView(value)) throw refusal('must end in "-bin" to carry bytes');
  if (typeof value === 'object' || value === undefined)
    throw refusal('needs a string, number or boolean value');
  const text = String(value);
  if (!LEGAL_TEXT.test(text)) {
    throw refusal('has a value outside printable ASCII; send it under a key that ends in "-bin"');
  }
  // HTTP/2 forbids white space around a field value, and peers drop such a field.
  return text.trim();
}
