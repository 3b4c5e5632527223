import { isArrayName, type JavaType, lineageOf } from '../../definition/java-type';
import { origins } from '../origins';

/** Up to this many containers, searching an array is faster than using a `Map`. */
const MAX_SEARCHED = 96;

/** The containers that have been written so far, each with what a serialization needs to refer to it. */
export class WrittenValues<Place extends { readonly type: JavaType }> {
  private readonly containers: object[] = [];
  private readonly places: Place[] = [];
  private byContainer?: Map<object, Place> = undefined;

  /** Returns where the container was last written, if it was written as a type that fits `type`. */
  find(container: object, type: JavaType): Place | undefined {
    const { containers, byContainer } = this;
    // Try indexOf first: it is much faster than lastIndexOf, and most containers are not found.
    if (!byContainer && containers.indexOf(container) < 0) return undefined;
    const place = byContainer ? byContainer.get(container) : this.places[containers.lastIndexOf(container)];
    const isAlike =
      place &&
      (isSame(place.type, type) ||
        (collectionKindOf(place.type) === collectionKindOf(type) && origins.get(container)?.isShared));
    return isAlike ? place : undefined;
  }

  add(container: object, place: Place): void {
    const { containers, places, byContainer } = this;
    if (byContainer) return void byContainer.set(container, place);
    containers.push(container);
    if (places.push(place) > MAX_SEARCHED) this.index();
  }

  private index(): void {
    this.byContainer = new Map(this.containers.map((container, index) => [container, this.places[index]]));
  }
}

function isSame(first: JavaType, second: JavaType): boolean {
  if (first.kind === 'list' && second.kind === 'list')
    return first.wireName === second.wireName && first.item.name === second.item.name;
  if (first.kind === 'map' && second.kind === 'map') {
    const hasSameParts = first.key.name === second.key.name && first.value.name === second.value.name;
    return first.wireName === second.wireName && hasSameParts;
  }
  if (first.kind !== second.kind) return false;
  return first.name === second.name || lineageOf(first).some(({ name }) => name === second.name);
}

/**
 * Tells arrays, sets and lists apart. Java does not accept one in place of another, even with the same items.
 */
const collectionKindOf = ({ kind, name }: JavaType): string =>
  isArrayName(name) ? 'array' : name.endsWith('Set') ? 'set' : kind;
