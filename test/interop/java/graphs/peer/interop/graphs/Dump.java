package interop.graphs;

import java.lang.reflect.*;
import java.util.*;

/** Spells a value out with its classes and its shared references, so that two JVMs' values can be compared as text. */
final class Dump {
  private final Map<Object, Integer> numbers = new IdentityHashMap<>();
  private final StringBuilder text = new StringBuilder();

  static String of(Object value) {
    Dump dump = new Dump();
    dump.add(value);
    return dump.text.toString();
  }

  private void add(Object value) {
    if (value == null) text.append("null");
    else if (value instanceof Enum<?> constant) text.append(constant.getDeclaringClass().getSimpleName() + "." + constant.name());
    else if (value instanceof java.sql.Timestamp time) text.append("Timestamp(" + time.toInstant() + ")");
    else if (value instanceof Date date) text.append(value.getClass().getName() + "(" + date.getTime() + ")");
    else if (value instanceof Set<?> set) addAll(value, "Set", sorted(set));
    else if (value instanceof Collection<?> items) addAll(value, "List", new ArrayList<>(items));
    else if (value instanceof Map<?, ?> map) addAll(value, "Map", sorted(map.keySet()).stream().flatMap(key -> Arrays.asList(key, map.get(key)).stream()).toList());
    else if (value.getClass().isArray()) addAll(value, value.getClass().getSimpleName(), itemsOf(value));
    else if (!isOurs(value)) text.append(value.getClass().getSimpleName() + "(" + value + ")");
    else if (!refer(value)) addFields(value);
  }

  private void addAll(Object collection, String kind, List<?> items) {
    if (!items.isEmpty() && refer(collection)) return;
    text.append(kind + "[");
    for (Object item : items) {
      add(item);
      text.append(" ");
    }
    text.append("]");
  }

  private void addFields(Object value) {
    text.append(value.getClass().getSimpleName() + "{");
    for (Class<?> type = value.getClass(); type.getName().startsWith("interop."); type = type.getSuperclass()) {
      for (Field field : type.getDeclaredFields()) {
        text.append(field.getName() + "=");
        add(read(field, value));
        text.append(" ");
      }
    }
    text.append("}");
  }

  private boolean refer(Object value) {
    Integer earlier = numbers.putIfAbsent(value, numbers.size());
    text.append(earlier == null ? "#" + numbers.get(value) : "@" + earlier);
    return earlier != null;
  }

  /** Objects have no hash of their own, so they go by their serial number. */
  private static List<?> sorted(Set<?> members) {
    return members.stream().sorted(Comparator.comparing(Dump::sortKey)).toList();
  }

  private static String sortKey(Object member) {
    if (member == null || member instanceof Enum || !isOurs(member)) return of(member);
    try {
      return "#" + read(member.getClass().getField("serial"), member);
    } catch (NoSuchFieldException error) {
      throw new IllegalStateException(error);
    }
  }

  private static List<Object> itemsOf(Object array) {
    List<Object> items = new ArrayList<>();
    for (int index = 0; index < Array.getLength(array); index++) items.add(Array.get(array, index));
    return items;
  }

  private static Object read(Field field, Object holder) {
    try {
      field.setAccessible(true);
      return field.get(holder);
    } catch (IllegalAccessException error) {
      throw new IllegalStateException(error);
    }
  }

  private static boolean isOurs(Object value) { return value.getClass().getName().startsWith("interop."); }
}
