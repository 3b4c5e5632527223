import { quote } from '../../../support/quote';
import { isRecord, setOwn, ValueError } from '../../value-error';
import { heldBy, type JavaType, oncePerType, type TypeOfKind } from '../definition/java-type';
import { classOf, memberType, SharedValues } from '../values/reading/shared-values';
import { origins, rememberMember } from '../values/origins';
import type { ValueContext } from '../values/value-stream';
import { annotatedFields } from './annotated-fields';

/**
 * A placeholder for a shared value, which JSONB refers to by its path. It is replaced after the whole value
 * has been read.
 */
export class PathReference {
  constructor(
    readonly path: string,
    readonly type: JavaType,
    /** The class of the containing object, if the reference is one of its fields. */
    readonly holderType: JavaType | undefined,
  ) {}
}

/** The estimated size of a member, not counting its text or bytes. */
const MEMBER_BYTES = 2;
/** How deep a value may be when references are followed. */
const MAX_REFERENCE_DEPTH = 2000;
const STEP = /\.((?:\\.|[^\\.[])*)|\[(\d+)\]/gsy;
const MAX_PATH_LENGTH = 10_000;

/**
 * Replaces each `PathReference` with its target. Returns the estimated number of bytes that the references
 * would add if they were expanded.
 */
export function resolveReferences(root: unknown, rootType: JavaType, context: ValueContext): number {
  const pending: [holder: object, key: unknown, reference: PathReference][] = [];
  const ownSize = sizeOf(root, (holder, key, member) => {
    if (member instanceof PathReference) pending.push([holder, key, member]);
  });
  const paths = new Paths(root, rootType, context);
  const targets = pending.map(([holder, , { path, holderType }]): Found =>
    path === '..' || path === '.' ? { value: holder, declared: holderType } : paths.find(path),
  );
  pending.forEach(([holder, key], index) => setMember(holder, key, targets[index].value));
  const size = sizeOf(root);
  // Adapt the targets in a second pass, because a target may itself have held references.
  const shared = new SharedValues(context);
  pending.forEach(([holder, key, { type }], index) => {
    const { value, declared = type, hidden = declared } = targets[index];
    const adapted = shared.adapt(value, declared, type);
    if (adapted !== value) setMember(holder, key, adapted);
    if (type.isOpen && hidden.kind !== 'any') rememberMember(holder, key, hidden);
  });
  return Math.max(0, size - ownSize);
}

interface Found {
  readonly value: unknown;
  /** The declared type of the field or item where the value was read. */
  readonly declared?: JavaType;
  /** The value's Java type, if its container recorded one because the JavaScript value does not show it. */
  readonly hidden?: JavaType;
}

class Paths {
  private readonly found = new Map<string, Found>();
  private readonly keysByText = new Map<object, Map<string, unknown>>();

  constructor(
    private readonly root: unknown,
    private readonly rootType: JavaType,
    private readonly context: ValueContext,
  ) {}

  find(path: string): Found {
    if (!this.found.has(path)) this.found.set(path, this.follow(path));
    return this.found.get(path)!;
  }

  private follow(path: string): Found {
    let found: Found = { value: this.root, declared: this.rootType };
    let read = 1;
    for (const [step, name, index] of path.slice(1, MAX_PATH_LENGTH).matchAll(STEP)) {
      const container = this.untagged(found.value);
      if (!isContainer(container)) break;
      const type = this.actualType(container, found.declared!);
      const key =
        index === undefined ? this.keyIn(container, type, name.replace(/\\(.)/gs, '$1')) : Number(index);
      found = {
        value: memberOf(container, key),
        declared: memberType(container, type, key),
        hidden: origins.get(container)?.members?.get(key),
      };
      read += step.length;
    }
    const { value } = found;
    if (path[0] !== '$' || read !== path.length || value === undefined || value instanceof PathReference)
      throw new ValueError(`not valid fastjson2: the reference ${quote(path)} points at no value`);
    return found;
  }

  private untagged(value: unknown): unknown {
    return this.context.tagValues && isRecord(value) && '$value' in value ? value.$value : value;
  }

  private actualType(container: object, declared: JavaType): JavaType {
    const type = heldBy(declared);
    return isRecord(container) && type.kind !== 'map' ? classOf(container, type, this.context) : type;
  }

  /** Converts a path step to the container's key. A path has a field's wire name, or a map key as text. */
  private keyIn(container: object, type: JavaType, text: string): unknown {
    if (type.kind === 'object' && type.fields() && !(container instanceof Map))
      return javaNames(type).get(text) ?? text;
    if (!(container instanceof Map)) return text;
    if (!this.keysByText.has(container)) {
      const keys = [...container.keys()].filter((key) => key === null || typeof key !== 'object');
      this.keysByText.set(container, new Map(keys.map((key) => [String(key), key])));
    }
    return this.keysByText.get(container)!.get(text);
  }
}

const javaNames = oncePerType((type: TypeOfKind<'object'>) => {
  const fields = annotatedFields(type);
  return new Map([
    ...fields.flatMap(({ name, aliases = [] }) => aliases.map((alias) => [alias, name] as const)),
    ...fields.map(({ name, wireName }) => [wireName, name] as const),
  ]);
});

function setMember(holder: object, key: unknown, value: unknown): void {
  if (holder instanceof Map) holder.set(key, value);
  else setOwn(holder as Record<string, unknown>, key as string, value);
}

/** Estimates a value's size in bytes. A shared value counts each time it appears, but a cycle counts once. */
function sizeOf(root: unknown, visit?: (holder: object, key: unknown, member: unknown) => void): number {
  const sizes = new Map<object, number>();
  function measure(value: unknown, depth: number): number {
    if (!isContainer(value))
      return MEMBER_BYTES + (typeof value === 'string' || Buffer.isBuffer(value) ? value.length : 0);
    if (sizes.has(value)) return sizes.get(value)!;
    if (depth > MAX_REFERENCE_DEPTH)
      throw new ValueError(`its shared references lead deeper than ${MAX_REFERENCE_DEPTH}`);
    sizes.set(value, 0);
    let size = MEMBER_BYTES;
    for (const [key, member] of entriesOf(value)) {
      visit?.(value, key, member);
      size += measure(key, depth + 1) + measure(member, depth + 1);
    }
    sizes.set(value, size);
    return size;
  }
  return measure(root, 0);
}

function isContainer(value: unknown): value is object {
  return (
    Array.isArray(value) || value instanceof Map || (isRecord(value) && !(value instanceof PathReference))
  );
}

function entriesOf(container: object): Iterable<[unknown, unknown]> {
  return Array.isArray(container) || container instanceof Map
    ? container.entries()
    : Object.entries(container);
}

function memberOf(container: object, key: unknown): unknown {
  if (container instanceof Map) return container.get(key);
  if (Array.isArray(container)) return typeof key === 'number' ? container[key] : undefined;
  return Object.hasOwn(container, key as string)
    ? (container as Record<string, unknown>)[key as string]
    : undefined;
}
