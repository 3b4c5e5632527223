import { KIB } from '../../../protocol/limits';
import { TripleMetadata } from '../../../protocol/metadata';
import { isReservedHeader } from '../../../protocol/reserved-headers';
import { isRecord, kindOf, setOwn } from '../../value-error';
import { ANY } from '../definition/java-type';
import { origins } from '../values/origins';
import type { ValueOutput } from '../values/value-stream';
import { PLAIN_CONTEXT } from './dubbo-body';
import type { BodyReader } from './serialization';

export type Attachments = Record<string, unknown>;

const ATTACHMENTS = PLAIN_CONTEXT.types.of('java.util.Map<String, Object>');
const ROUTING_KEYS = new Set(['path', 'interface', 'group', 'version', 'timeout', 'dubbo']);
/**
 * The limit on the total text of one call's object attachments. Shared references could otherwise expand a
 * small message into a huge text.
 */
const MAX_OBJECT_TEXT = 64 * KIB;

export function readAttachments(input: BodyReader): Attachments {
  const { context } = input;
  if (context.tagValues || context.maps === 'map')
    input.context = { ...context, tagValues: false, maps: 'object' };
  const attachments = input.read(ANY);
  // The reader returns a Map if any key is not a string, such as null. Those entries are dropped.
  if (attachments instanceof Map)
    return Object.fromEntries([...attachments].filter(([key]) => typeof key === 'string'));
  return isRecord(attachments) ? attachments : {};
}

/**
 * Converts received attachments to metadata. Bytes get a key that ends in `-bin`, as over Triple. Any other
 * value becomes text, and `getObject` returns the original.
 */
export function metadataOf(attachments: Attachments): TripleMetadata {
  const metadata = new TripleMetadata();
  const budget = { left: MAX_OBJECT_TEXT };
  const types = origins.get(attachments)?.members;
  for (const key of Object.keys(attachments)) {
    const value = attachments[key];
    const name = key.toLowerCase();
    if (value === null || ROUTING_KEYS.has(key) || isReservedHeader(name)) continue;
    if (Buffer.isBuffer(value)) {
      metadata.appendReceived(`${key}-bin`, value);
      continue;
    }
    const text = typeof value === 'object' ? textOf(value!, budget) : String(value);
    const isLong = types?.get(key)?.kind === 'long';
    const object = isLong ? BigInt(text) : unlessText(value);
    metadata.appendReceived(key, name.endsWith('-bin') ? Buffer.from(text) : text, object);
  }
  return metadata;
}

const unlessText = (value: unknown): unknown => (typeof value === 'string' ? undefined : value);

/** Adds metadata to the attachments. A value that arrived as a Java object is sent as that object again. */
export function addAttachments(metadata: TripleMetadata | undefined, attachments: Attachments): Attachments {
  for (const [key, value] of metadata ?? []) {
    if (typeof value !== 'string') setOwn(attachments, key.slice(0, -'-bin'.length), value);
    else {
      const object = metadata!.getObject(key);
      setOwn(attachments, key, typeof object === 'string' ? value : object);
    }
  }
  return attachments;
}

export function writeAttachments(output: ValueOutput, attachments: Attachments): void {
  output.write(attachments, ATTACHMENTS);
}

/** Formats an object as JSON with only ASCII characters, so that it can be forwarded in an HTTP header. */
function textOf(object: object, budget: { left: number }): string {
  if (kindOf(object) === 'Date') return (object as Date).toISOString();
  function plain(this: Record<string, unknown>, key: string): unknown {
    const value = this[key];
    budget.left -= key.length + (typeof value === 'string' || Buffer.isBuffer(value) ? value.length : 8);
    if (budget.left < 0) throw new RangeError();
    if (Buffer.isBuffer(value)) return value.toString('base64');
    if (kindOf(value) === 'Date') return (value as Date).toISOString();
    if (typeof value === 'bigint') return String(value);
    return value instanceof Map ? [...value] : value;
  }
  try {
    const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
    return JSON.stringify(object, plain).replace(/[^ -~]/g, escape);
  } catch {
    return '[an object that is too large for text, or holds itself]';
  }
}
