import { isRecord, setOwn, tooDeep } from '../../../value-error';
import { ANY, heldBy, type JavaType, javaType, type TypeOfKind } from '../../definition/java-type';
import { keysOf, originOf, origins } from '../origins';
import type { ValueContext } from '../value-stream';
import { conform } from './conform';
import { MapBuilder } from './map-builder';

type Members = Record<string, unknown>;

/** Returns the type that an object was read as: its `$class` if that is known, or else the declared type. */
export function classOf(object: Members, declared: JavaType, { types }: ValueContext): JavaType {
  const { $class } = object;
  const actual = typeof $class === 'string' && $class !== declared.name ? types.known($class) : undefined;
  return actual ? types.specialised(actual, declared) : declared;
}

/** Returns the type that a member was read as. `type` is the type that its container was read as. */
export function memberType(container: object, type: JavaType, key: unknown): JavaType {
  if (type.kind === 'object') return type.fields()?.get(key as string) ?? ANY;
  const collection = type.kind === 'list' || type.kind === 'map' ? type : origins.get(container)?.type;
  if (collection?.kind === 'map') return collection.value;
  return collection?.positions?.[key as number] ?? collection?.item ?? ANY;
}

/**
 * Adapts a shared value to each place that refers to it. The value is read only once, as the type that is
 * declared where it first appears. If a later place declares another class, the value gets a `$class`. If a
 * later place declares more exact member types, the members are converted to those.
 */
export class SharedValues {
  /** Each container is converted only once, for the first place that declares more exact member types. */
  private readonly converted = new Map<object, unknown>();

  constructor(private readonly context: ValueContext) {}

  /** `isWhole` is false for a value whose members are still being read. */
  adapt(value: unknown, readAs: JavaType, declared: JavaType, isWhole = true, depth = 0): unknown {
    const { context } = this;
    const [first, type] = [heldBy(readAs), heldBy(declared)];
    if (first === type || value === null) return value;
    if (depth > context.maxDepth) throw tooDeep(context.maxDepth);
    if (context.tagValues && type.kind !== 'any' && isRecord(value) && '$value' in value)
      return this.adapt(value.$value, first, type, isWhole, depth + 1);
    if (first.kind === 'object' && first.name !== type.name && isRecord(value) && !origins.get(value)?.type)
      value.$class ??= first.wireName ?? first.name;
    if (type.isOpen && (first.kind === 'list' || first.kind === 'map')) rememberType(value as object, first);
    const checked = conform(value, type, context);
    if (depth === 0) this.noteShared(checked, first, type);
    if (!isWhole || typeof checked !== 'object' || !saysMore(type, first)) return checked;
    if (!this.converted.has(checked!)) this.convert(checked!, first, type, depth + 1);
    return this.converted.get(checked!);
  }

  /** Records what the writer needs to send the value back, because it may reach any of its places first. */
  private noteShared(value: unknown, first: JavaType, type: JavaType): void {
    if (typeof value !== 'object' || value === null) return;
    if ([first, type].some(({ kind }) => kind === 'list' || kind === 'map')) originOf(value).isShared = true;
    else if (first.kind === 'object' && first.args && isRecord(value)) {
      const generic = classOf(value, first, this.context);
      if (generic.kind === 'object' && generic.args?.some(({ kind }) => kind !== 'any'))
        originOf(value).generic = generic;
    }
  }

  private convert(container: object, first: JavaType, type: JavaType, depth: number): void {
    this.converted.set(container, container);
    if (type.kind === 'map') return this.convertMap(container, first, type, depth);
    if (type.kind === 'list') {
      const items = container as unknown[];
      items.forEach(
        (item, index) =>
          (items[index] = this.adapt(item, memberType(items, first, index), type.item, true, depth)),
      );
      return rememberType(items, type);
    }
    const object = container as Members;
    const [from, to] = [first, type].map((each) => classOf(object, each, this.context));
    for (const [name, field] of (to.kind === 'object' && to.fields()) || []) {
      if (Object.hasOwn(object, name))
        setOwn(object, name, this.adapt(object[name], memberType(object, from, name), field, true, depth));
    }
  }

  /** Converts a map's keys and values. A `Map` may become a plain object once its key type is known. */
  private convertMap(map: object, first: JavaType, type: TypeOfKind<'map'>, depth: number): void {
    const origin = origins.get(map);
    const entries =
      map instanceof Map ? [...map] : keysOf(map, origin).map((key) => [key, (map as Members)[key]]);
    const builder = new MapBuilder(type.key, this.context.maps === 'map');
    this.converted.set(map, builder.map);
    for (const [key, value] of entries) {
      const held = builder.key(this.adapt(key, ANY, type.key, true, depth), origin?.keyTypes?.get(key));
      builder.set(held, this.adapt(value, memberType(map, first, key), type.value, true, depth));
    }
    const isAlike = !(map instanceof Map) && !(builder.map instanceof Map);
    if (isAlike) for (const [key, value] of Object.entries(builder.map)) setOwn(map as Members, key, value);
    const result = isAlike ? map : builder.map;
    Object.assign(originOf(result), { type: origin?.type, members: origin?.members });
    rememberType(result, type);
    this.converted.set(map, result);
  }
}

/** Whether `type` declares the type of some member that `other` leaves as `Object`. */
function saysMore(type: JavaType, other: JavaType): boolean {
  if (type.kind === 'any' || type === other) return false;
  if (other.kind === 'any')
    return type.kind === 'list' || type.kind === 'map' || (type.kind === 'object' && type.args !== undefined);
  const gives = (part: JavaType, otherPart = ANY): boolean =>
    otherPart.kind === 'any' ? part.kind !== 'any' : saysMore(part, otherPart);
  if (type.kind === 'list' && other.kind === 'list') return !type.base && gives(type.item, other.item);
  if (type.kind === 'map' && other.kind === 'map')
    return !type.base && (gives(type.key, other.key) || gives(type.value, other.value));
  if (type.kind !== 'object' || other.kind !== 'object' || !type.args) return false;
  return other.name !== type.name || type.args.some((arg, index) => gives(arg, other.args?.[index]));
}

/**
 * Records a collection's member types, so that they are kept when it is sent from a place that does not
 * declare them.
 */
function rememberType(collection: object, type: TypeOfKind<'list' | 'map'>): void {
  const origin = originOf(collection);
  const { name, wireName, base } = origin.type ?? type;
  origin.type = javaType({ ...type, name, wireName, base });
}
