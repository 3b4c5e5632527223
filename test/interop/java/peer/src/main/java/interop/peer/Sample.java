package interop.peer;

import interop.api.*;
import java.lang.reflect.Field;
import java.math.*;
import java.time.*;
import java.util.*;

final class Sample {
  static Everything create() {
    Everything e = new Everything();
    e.flag = true;
    e.tiny = -128;
    e.small = 32767;
    e.number = Integer.MIN_VALUE;
    e.big = Long.MIN_VALUE;
    e.boxed = 5L;
    e.single = 1.5f;
    e.precise = 12.25;
    e.letter = 'é';
    e.text = "汉 and \uD83D\uDE00";
    e.longText = "a" + "\uD83D\uDE00".repeat(40_000);
    e.blob = new byte[150_000];
    Arrays.fill(e.blob, (byte) 200);
    e.date = new Date(-1500);
    e.instant = Instant.parse("2024-01-31T10:15:30.123456789Z");
    e.duration = Duration.ofMillis(-1500);
    e.localDate = LocalDate.of(2024, 2, 29);
    e.localTime = LocalTime.of(23, 59, 0, 5_000_000);
    e.localDateTime = LocalDateTime.of(2024, 1, 31, 10, 15, 30);
    e.offsetDateTime = OffsetDateTime.parse("2024-01-31T10:15:30-03:30");
    e.zonedDateTime = ZonedDateTime.parse("2024-01-31T10:15:30+01:00[Europe/Paris]");
    e.period = Period.of(1, 2, 3);
    e.yearMonth = YearMonth.of(2024, 1);
    e.decimal = new BigDecimal("12.50");
    e.integer = new BigInteger("-123456789012345678901234567890");
    e.uuid = UUID.fromString("123e4567-e89b-12d3-a456-426614174000");
    e.colour = Colour.GREEN;
    e.ints = new int[] {1, -2, 300_000};
    e.grid = new long[][] {{1}, {1L << 60}};
    e.words = new String[] {"a", null};
    e.itemArray = new Item[] {Item.of(1, "pen")};
    e.longs = new ArrayList<>(List.of(5L, 1L << 60));
    e.tags = new HashSet<>(List.of("x"));
    e.byNumber = new HashMap<>(Map.of(7, new ArrayList<>(List.of("seven"))));
    e.byItem = new HashMap<>(Map.of(Item.of(2, "ink"), Colour.RED));
    e.loose = new HashMap<>(Map.of("long", 5L, "double", 2.0, "decimal", BigDecimal.ONE, "int", 5));
    e.page = new Page<>();
    e.page.rows = new ArrayList<>(List.of(Item.of(3, "pad")));
    Item.Gift gift = new Item.Gift();
    gift.note = "for you";
    e.gift = gift;
    e.ring = e.sameRing = Item.of(4, "ring");
    e.ring.next = e.ring;
    return e;
  }

  static void verify(Everything actual) {
    Everything expected = create();
    for (Field field : Everything.class.getFields()) {
      try {
        Object want = field.get(expected), got = field.get(actual);
        // Items have no equals, so those that hold them are compared as text.
        boolean holdsItems = field.getGenericType().toString().contains("Item");
        boolean isSame = holdsItems ? text(want).equals(text(got)) : Objects.deepEquals(want, got);
        if (!isSame) throw new IllegalStateException(field.getName() + " is " + text(got));
      } catch (IllegalAccessException error) {
        throw new IllegalStateException(error);
      }
    }
    Peer.expect(true, actual.ring.next == actual.ring && actual.ring == actual.sameRing);
    Peer.expect("for you", ((Item.Gift) actual.gift).note);
  }

  private static String text(Object value) {
    return Arrays.deepToString(new Object[] {value});
  }
}
