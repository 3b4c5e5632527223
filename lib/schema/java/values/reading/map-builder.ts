import { setOwn } from '../../../value-error';
import type { JavaType } from '../../definition/java-type';
import { isTextKey } from '../java-scalars';
import { keysOf, originOf, origins } from '../origins';

/** Builds a Java map as a plain object if its keys allow that, and as a `Map` otherwise. */
export class MapBuilder {
  map: Record<string, unknown> | Map<unknown, unknown>;
  private order?: string[];

  constructor(
    private readonly keyType: JavaType,
    isAlwaysMap: boolean,
  ) {
    this.map = !isAlwaysMap && (keyType.kind === 'any' || isTextKey(keyType)) ? {} : new Map();
  }

  /** Returns the key in the form to pass to `set`. Switches to a `Map` if an object cannot hold this key. */
  key(key: unknown, hiddenType: JavaType | undefined): unknown {
    if (key === null || (this.keyType.kind === 'any' && typeof key !== 'string')) this.becomeMap();
    const held = this.map instanceof Map ? key : this.noteOrder(String(key));
    if (hiddenType) (originOf(this.map).keyTypes ??= new Map()).set(held, hiddenType);
    return held;
  }

  set(key: unknown, value: unknown): void {
    if (this.map instanceof Map) this.map.set(key, value);
    else setOwn(this.map, key as string, value);
  }

  private noteOrder(key: string): string {
    const first = key.charCodeAt(0);
    if (!this.order && first >= 0x30 && first <= 0x39)
      this.order = originOf(this.map).order = Object.keys(this.map);
    this.order?.push(key);
    return key;
  }

  private becomeMap(): void {
    const { map: object } = this;
    if (object instanceof Map) return;
    const origin = origins.get(object);
    this.map = new Map(keysOf(object, origin).map((key) => [key, object[key]]));
    if (origin) origins.set(this.map, origin);
  }
}
