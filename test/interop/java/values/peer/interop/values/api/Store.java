package interop.values.api;

public interface Store<K, V extends Shapes.Line> {
  K inheritedKey(K key);

  V inheritedValue(V value);
}
