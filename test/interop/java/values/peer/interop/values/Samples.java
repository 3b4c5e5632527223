package interop.values;

import com.google.common.collect.*;
import interop.values.api.Shapes.*;
import java.math.*;
import java.net.URI;
import java.time.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.*;
import java.util.function.*;
import java.util.stream.Stream;

/** A value for each method of `Values`. */
final class Samples {
  private static final UUID KEY = UUID.fromString("123e4567-e89b-12d3-a456-426614174000");
  private static final LocalDateTime START = LocalDateTime.of(2024, 1, 31, 10, 15, 30);
  private static final OffsetDateTime END = OffsetDateTime.parse("2024-01-31T10:15:30-03:30");

  static Map<String, Object> create() {
    Map<String, Object> all = new LinkedHashMap<>();
    all.put("text", "plain");
    all.put("latinText", "café");
    all.put("wideText", "汉字 and 😀");
    all.put("chineseText", "汉字汉字汉字");
    all.put("emptyText", "");
    all.put("longText", "é汉😀".repeat(20_000));
    all.put("integer", -300_000);
    all.put("smallLong", 5L);
    all.put("largeLong", Long.MIN_VALUE);
    all.put("shortValue", (short) -300);
    all.put("byteValue", (byte) -7);
    all.put("floatValue", 19.99f);
    all.put("doubleValue", 19.99);
    all.put("notANumber", Double.NaN);
    all.put("character", '汉');
    all.put("bool", true);
    all.put("primitives", primitives());
    all.put("zeros", new Primitives());
    all.put("boxes", boxes());
    all.put("nulls", new Boxes());
    all.put("preset", with(new Preset(), it -> { it.limit = 0; it.order = null; }));
    all.put("decimal", new BigDecimal("-12.50"));
    all.put("hugeDecimal", new BigDecimal("123456789012345678901234567890.001"));
    all.put("exponentDecimal", new BigDecimal("1.5E+9"));
    all.put("tinyDecimal", new BigDecimal("0.00000001"));
    all.put("bigInteger", new BigInteger("-123456789012345678901234567890"));
    all.put("uuid", KEY);
    all.put("date", new Date(1706696130123L));
    all.put("timestamp", new java.sql.Timestamp(1706696130123L));
    all.put("sqlDate", new java.sql.Date(1706659200000L));
    all.put("sqlTime", new java.sql.Time(36930000L));
    all.put("instant", Instant.parse("2024-01-31T10:15:30.123456789Z"));
    all.put("localDate", LocalDate.of(2024, 2, 29));
    all.put("localTime", LocalTime.of(23, 59, 0, 5_000_000));
    all.put("localDateTime", START);
    all.put("offsetDateTime", END);
    all.put("zonedDateTime", START.atZone(ZoneId.of("Europe/Paris")));
    all.put("shanghaiTime", START.atZone(ZoneId.of("Asia/Shanghai")));
    all.put("offsetTime", OffsetTime.parse("10:15:30+01:00"));
    all.put("duration", Duration.ofMillis(90_500));
    all.put("period", Period.of(1, 2, 3));
    all.put("year", Year.of(2024));
    all.put("yearMonth", YearMonth.of(2024, 1));
    all.put("monthDay", MonthDay.of(1, 31));
    all.put("zoneId", ZoneId.of("Europe/Paris"));
    all.put("zoneOffset", ZoneOffset.ofHours(8));
    all.put("locale", Locale.SIMPLIFIED_CHINESE);
    all.put("currency", Currency.getInstance("EUR"));
    all.put("uri", URI.create("https://example.com/a?b=c"));
    all.put("calendar", calendar());
    all.put("atomicInteger", new AtomicInteger(7));
    all.put("atomicLong", new AtomicLong(1L << 60));
    all.put("atomicBoolean", new AtomicBoolean(true));
    all.put("atomicReference", new AtomicReference<>("held"));
    all.put("size", Size.LARGE);
    all.put("enumWithBody", Operation.TIMES);
    all.put("dayOfWeek", DayOfWeek.MONDAY);
    all.put("timeUnit", TimeUnit.SECONDS);
    all.put("roundingMode", RoundingMode.HALF_UP);
    all.put("optional", Optional.of("here"));
    all.put("optionalLine", Optional.of(line(1)));
    all.put("emptyOptional", Optional.empty());
    all.put("bytes", new byte[] {1, -2});
    all.put("chars", new char[] {'a', '汉'});
    all.put("ints", new int[] {1, -300_000});
    all.put("shorts", new short[] {1, -300});
    all.put("floats", new float[] {19.99f, 2});
    all.put("doubles", new double[] {0.5, 2});
    all.put("booleans", new boolean[] {true, false});
    all.put("grid", new long[][] {{1}, {1L << 60}});
    all.put("texts", new String[] {"a", null});
    all.put("boxedLongs", new Long[] {1L, null});
    all.put("lineArray", new Line[] {line(1), line(2)});
    all.put("sizeArray", new Size[] {Size.LARGE, Size.SMALL});
    all.put("arrayList", list("a", null));
    all.put("emptyList", Collections.emptyList());
    all.put("singletonList", Collections.singletonList("a"));
    all.put("asList", Arrays.asList("a", "b"));
    all.put("listOf", List.of("a", "b"));
    all.put("longerListOf", List.of("a", "b", "c"));
    all.put("streamToList", Stream.of(line(1), line(2)).toList());
    all.put("unmodifiableList", Collections.unmodifiableList(list("a", "b")));
    all.put("synchronizedList", Collections.synchronizedList(list("a", "b")));
    all.put("copyOnWriteList", new CopyOnWriteArrayList<>(list("a", "b")));
    all.put("linkedList", new LinkedList<>(list("a", "b")));
    all.put("deque", new ArrayDeque<>(list("a", "b")));
    all.put("unmodifiableCollection", Collections.unmodifiableCollection(list("a", "b")));
    all.put("hashSet", new HashSet<>(list("a")));
    all.put("setOf", Set.of("a"));
    all.put("unmodifiableSet", Collections.unmodifiableSet(new HashSet<>(list(1L))));
    all.put("linkedSet", new LinkedHashSet<>(list("b", "a")));
    all.put("sortedSet", new TreeSet<>(list(2, 1)));
    all.put("enumSet", EnumSet.of(Size.LARGE));
    all.put("enumSetAsSet", EnumSet.of(DayOfWeek.MONDAY, DayOfWeek.FRIDAY));
    all.put("hashMap", map("a", 1));
    all.put("emptyMap", Collections.emptyMap());
    all.put("singletonMap", Collections.singletonMap("a", 1));
    all.put("mapOf", Map.of("a", 1L, "b", 2L));
    all.put("unmodifiableMap", Collections.unmodifiableMap(map("a", 1)));
    all.put("concurrentMap", new ConcurrentHashMap<>(map("a", 1)));
    all.put("sortedMap", new TreeMap<>(Map.of("b", 2, "a", 1)));
    all.put("ranking", ranking());
    all.put("linesById", map(1L << 60, line(1)));
    all.put("sizesByLine", map(line(1), Size.SMALL));
    all.put("salesByDay", map(LocalDate.of(2024, 2, 29), new BigDecimal("1.10")));
    all.put("enumMap", new EnumMap<>(map(Size.LARGE, 1)));
    all.put("enumMapAsMap", new EnumMap<>(map(Size.LARGE, 1)));
    all.put("groupedLines", map("a", list(line(1))));
    all.put("properties", with(new Properties(), it -> it.put("a", "b")));
    all.put("floatList", list(19.99f, 2f));
    all.put("shortList", list((short) 1, (short) -300));
    all.put("byteList", list((byte) 1, (byte) -7));
    all.put("characterList", list('a'));
    all.put("sizeList", list(Size.LARGE, Size.LARGE));
    all.put("floatMap", map("a", 19.99f));
    all.put("shortMap", map((short) 1, (byte) 2));
    all.put("guavaList", ImmutableList.of("a", "b"));
    all.put("guavaSet", ImmutableSet.of(1L, 2L));
    all.put("guavaMap", ImmutableMap.of("a", 1L, "b", 2L));
    all.put("guavaSingleMap", ImmutableMap.of("a", 1L));
    all.put("guavaSortedSet", ImmutableSortedSet.of("a", "b"));
    all.put("declaredGuavaList", ImmutableList.of("a", "b"));
    all.put("declaredGuavaMap", ImmutableMap.of("a", 1L, "b", 2L));
    all.put("mapSubclass", with(new Reply(), it -> it.put("code", 200)));
    all.put("listSubclass", with(new Page<Line>(), it -> it.add(line(1))));
    all.put("listSubSubclass", with(new LinePage(), it -> it.add(line(1))));
    all.put("listSubclassAsList", with(new Page<Line>(), it -> it.add(line(1))));
    all.put("record", new Point(1, 1L << 60, "a"));
    all.put("nestedRecord", new Route(new Point(0, 0, null), list(new Point(1, 2, "a")), Size.LARGE));
    all.put("subclass", gift());
    all.put("genericResult", result(list(line(1))));
    all.put("enumResult", result(Size.LARGE));
    all.put("longResult", result(5L));
    all.put("booking", booking());
    all.put("bag", bag());
    all.put("rarities", rarities());
    all.put("fewNumbers", numbers(1));
    all.put("manyNumbers", numbers(20));
    all.put("options", with(new Options(), it -> { it.nickname = Optional.of("Ada"); it.parent = Optional.empty(); }));
    Point origin = new Point(0, 0, "o");
    all.put("recordWithShared", new Segment(origin, origin));
    all.put("tree", tree());
    all.put("repeatedLine", twice(line(1)));
    all.put("oddKeys", oddKeys());
    all.put("anyLong", 5L);
    all.put("anyWholeDouble", 2.0);
    all.put("anyFloat", 19.99f);
    all.put("anyShort", (short) 3);
    all.put("anyDecimal", new BigDecimal("1.50"));
    all.put("anyLocalDate", LocalDate.of(2024, 2, 29));
    all.put("anyEnum", Size.LARGE);
    all.put("anyBoxedArray", new Long[] {1L, 2L});
    all.put("anyNestedArray", new int[][] {{1}, {2, 3}});
    all.put("anyLineArray", new Line[] {line(1)});
    all.put("anySet", new HashSet<>(list("a")));
    all.put("anyRanking", ranking());
    all.put("anyLine", line(1));
    all.put("anyListOf", List.of(1L, 2L));
    all.put("anyMapSubclass", with(new Reply(), it -> it.put("code", 200L)));
    all.put("anyNumbers", list(5L, 2.0, 19.99f, (short) 3, (byte) 4, new BigDecimal("1.50"), BigInteger.TEN));
    all.put("anyTimes", list(new Date(60_000), new java.sql.Timestamp(1500), Instant.ofEpochSecond(60), START, END, Duration.ofSeconds(1)));
    all.put("anyOthers", list('a', Size.LARGE, DayOfWeek.MONDAY, new String[] {"a"}, new byte[] {1}, new char[] {'a'}, KEY));
    all.put("inheritedKey", "a");
    all.put("inheritedValue", line(1));
    return all;
  }

  static Map<String, Exception> faults() {
    return Map.of(
        "declared", with(new Refusal("no ink", new IllegalStateException("empty")), it -> it.code = 3),
        "messageField", with(new Complaint(), it -> it.message = "no such order"),
        "otherField", with(new Objection(), it -> it.reason = "too late"),
        "ownDetail", with(new Conflict(), it -> { it.message = "out of stock"; it.detailMessage = "row 7 is locked"; }),
        "jdk", new IllegalArgumentException("50% + é"));
  }

  static <T> T with(T value, Consumer<T> change) {
    change.accept(value);
    return value;
  }

  @SafeVarargs
  private static <T> List<T> list(T... items) { return new ArrayList<>(Arrays.asList(items)); }

  private static <T> List<T> twice(T item) { return list(item, item); }

  private static <K, V> Map<K, V> map(K key, V value) { return new HashMap<>(Map.of(key, value)); }

  private static <T> Result<T> result(T data) { return with(new Result<T>(), it -> it.data = data); }

  static Line line(long id) {
    return with(new Line(), it -> { it.id = id; it.title = "pen"; it.size = Size.SMALL; });
  }

  private static Line gift() {
    return with(new GiftLine(), it -> { it.id = 1; it.fee = new BigDecimal("0.50"); it.box = Size.LARGE; });
  }

  private static Primitives primitives() {
    return with(new Primitives(), it -> {
      it.flag = true; it.tiny = -128; it.small = 32767; it.number = Integer.MIN_VALUE;
      it.big = Long.MAX_VALUE; it.single = 19.99f; it.precise = 2; it.letter = 'é';
    });
  }

  private static Boxes boxes() {
    return with(new Boxes(), it -> {
      it.flag = false; it.tiny = 0; it.small = 1; it.number = 0; it.big = 0L; it.single = 0.1f; it.precise = 0.0; it.letter = 'a';
    });
  }

  private static Calendar calendar() {
    return with(new GregorianCalendar(), it -> it.setTimeInMillis(1706696130123L));
  }

  private static Map<Integer, String> ranking() {
    return with(new LinkedHashMap<>(), it -> { it.put(30, "first"); it.put(10, "second"); it.put(20, "third"); });
  }

  private static Booking booking() {
    return with(new Booking(), it -> {
      it.day = DayOfWeek.FRIDAY; it.unit = TimeUnit.DAYS; it.operation = Operation.PLUS; it.size = Size.LARGE;
      it.created = new Date(60_000); it.updated = new java.sql.Timestamp(1500); it.start = START; it.end = END;
      it.paid = Instant.ofEpochSecond(61); it.length = Duration.ofHours(1); it.price = it.refund = BigDecimal.TEN;
      it.key = KEY; it.locale = Locale.UK; it.currency = Currency.getInstance("CNY");
    });
  }

  private static Bag bag() {
    return with(new Bag(), it -> {
      it.names = it.aliases = list("a"); it.ids = new HashSet<>(list(1L)); it.sizes = list(Size.LARGE);
      it.offered = EnumSet.of(Size.SMALL); it.weights = list(0.1f); it.lines = map(1L, line(1));
      it.stock = map(Size.LARGE, (short) 2); it.array = new Line[] {it.lines.get(1L)}; it.blob = new byte[] {1}; it.anything = 5L;
    });
  }

  private static Numbers numbers(int count) {
    return with(new Numbers(), it -> {
      it.floats = new ArrayList<>(Collections.nCopies(count, 19.99f));
      it.bytes = new ArrayList<>(Collections.nCopies(count, (byte) -7));
      it.shorts = new HashSet<>(Stream.iterate((short) 0, each -> (short) (each + 1)).limit(count).toList());
      it.rates = map((byte) 1, 0.1f);
    });
  }

  private static Rarities rarities() {
    return with(new Rarities(), it -> {
      it.count = new AtomicInteger(1); it.total = new AtomicLong(2); it.done = new AtomicBoolean(true);
      it.link = URI.create("a:b"); it.due = calendar(); it.month = YearMonth.of(2024, 1); it.day = new java.sql.Date(0);
      it.serial = BigInteger.TEN; it.initials = new char[] {'a'}; it.scores = new int[] {1}; it.sizes = new Size[] {Size.LARGE};
      it.none = EnumSet.noneOf(Size.class); it.sorted = new TreeMap<>(map("a", 1L)); it.lines = new HashSet<>(list(line(1)));
      it.favourite = line(2); it.reply = with(new Reply(), reply -> reply.put("a", "b")); it.page = with(new Page<>(), page -> page.add(line(3)));
    });
  }

  private static Node tree() {
    Node root = with(new Node(), it -> it.name = "root");
    Node leaf = with(new Node(), it -> { it.name = "leaf"; it.parent = root; });
    root.children = list(leaf);
    root.byName = map("leaf", leaf);
    return root;
  }

  /** fastjson2 names a shared value by its path, in which these keys need escapes. */
  private static Map<String, Object> oddKeys() {
    Map<String, Object> map = new LinkedHashMap<>();
    for (String key : List.of("a.b", "x y", "汉", "7", "it's[0]")) {
      map.put(key, list("of " + key));
      map.put("again " + key, map.get(key));
    }
    return map;
  }
}
