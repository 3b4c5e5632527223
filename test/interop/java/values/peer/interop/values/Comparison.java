package interop.values;

import java.lang.reflect.*;
import java.util.*;

/** Compares what arrived with its sample. */
final class Comparison {
  private static final Set<Class<?>> ORDERED = Set.of(LinkedHashMap.class, LinkedHashSet.class, LinkedList.class, TreeMap.class, TreeSet.class);

  private final Map<Object, Object> counterparts = new IdentityHashMap<>();
  private boolean isExact = true;

  /** "same"; "equal" if only a collection's class or order differs, or a shared value was copied; or else the difference. */
  static String verdict(Object sample, Object actual) {
    Comparison comparison = new Comparison();
    try {
      comparison.compare(sample, actual);
      return comparison.isExact ? "same" : "equal";
    } catch (Exception difference) {
      return difference.toString();
    }
  }

  private void compare(Object sample, Object actual) throws Exception {
    if (sample == null || actual == null) {
      require(sample == actual, sample, actual);
    } else if (counterparts.containsKey(sample)) {
      isExact &= counterparts.get(sample) == actual;
    } else if (sample instanceof Collection<?> items) {
      require(actual instanceof Collection && sample instanceof Set == actual instanceof Set, sample, actual);
      compareAll(sample, actual, new ArrayList<>(items), new ArrayList<>((Collection<?>) actual), !(sample instanceof Set));
    } else if (sample instanceof Map<?, ?> map) {
      require(actual instanceof Map, sample, actual);
      compareAll(sample, actual, new ArrayList<>(map.entrySet()), new ArrayList<>(((Map<?, ?>) actual).entrySet()), false);
    } else if (sample instanceof Map.Entry<?, ?> entry) {
      compare(entry.getKey(), ((Map.Entry<?, ?>) actual).getKey());
      compare(entry.getValue(), ((Map.Entry<?, ?>) actual).getValue());
    } else {
      require(sample.getClass() == actual.getClass(), sample, actual);
      compareParts(sample, actual);
    }
  }

  private void compareParts(Object sample, Object actual) throws Exception {
    if (sample.getClass().isArray()) {
      require(Array.getLength(sample) == Array.getLength(actual), sample, actual);
      for (int index = 0; index < Array.getLength(sample); index++) compare(Array.get(sample, index), Array.get(actual, index));
    } else if (sample instanceof Optional<?> optional) {
      compare(optional.orElse(null), ((Optional<?>) actual).orElse(null));
    } else if (sample instanceof Calendar calendar) {
      compare(calendar.getTime(), ((Calendar) actual).getTime());
    } else if (sample instanceof Throwable || isOurs(sample) && !(sample instanceof Enum)) {
      counterparts.put(sample, actual);
      if (sample instanceof Throwable error) {
        compare(error.getMessage(), ((Throwable) actual).getMessage());
        compare(error.getCause(), ((Throwable) actual).getCause());
      }
      for (Field field : sample instanceof Record ? sample.getClass().getDeclaredFields() : sample.getClass().getFields()) {
        field.setAccessible(true);
        compare(field.get(sample), field.get(actual));
      }
    } else {
      // The atomics have no equals().
      require(sample.equals(actual) || sample.getClass().getName().contains(".atomic.") && sample.toString().equals(actual.toString()), sample, actual);
    }
  }

  private void compareAll(Object sample, Object actual, List<Object> wanted, List<Object> got, boolean needsOrder) throws Exception {
    counterparts.put(sample, actual);
    require(wanted.size() == got.size(), sample, actual);
    boolean isOrdered = ORDERED.contains(sample.getClass());
    if (isOrdered || isOurs(sample) || sample instanceof EnumSet || sample instanceof EnumMap) isExact &= sample.getClass() == actual.getClass();
    if (!needsOrder) {
      if (isOrdered) isExact &= keys(wanted).equals(keys(got));
      for (List<Object> each : List.of(wanted, got)) each.sort(Comparator.comparing(Comparison::key));
    }
    for (int index = 0; index < wanted.size(); index++) compare(wanted.get(index), got.get(index));
  }

  private static List<String> keys(List<Object> members) { return members.stream().map(Comparison::key).toList(); }

  private static String key(Object member) { return String.valueOf(member instanceof Map.Entry<?, ?> entry ? entry.getKey() : member); }

  private static boolean isOurs(Object value) { return value.getClass().getName().startsWith("interop."); }

  private static void require(boolean holds, Object sample, Object actual) {
    if (!holds) throw new IllegalStateException("expected " + describe(sample) + ", got " + describe(actual));
  }

  private static String describe(Object value) { return value == null ? "null" : value.getClass().getSimpleName() + " " + value; }
}
