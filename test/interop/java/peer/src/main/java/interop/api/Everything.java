package interop.api;

import java.math.*;
import java.time.*;
import java.util.*;

/** One field of every type that the codec supports. */
public class Everything implements java.io.Serializable {
  public boolean flag;
  public byte tiny;
  public short small;
  public int number;
  public long big;
  public Long boxed;
  public float single;
  public double precise;
  public char letter;
  public String text;
  public String longText;
  public byte[] blob;
  public Date date;
  public Instant instant;
  public Duration duration;
  public LocalDate localDate;
  public LocalTime localTime;
  public LocalDateTime localDateTime;
  public OffsetDateTime offsetDateTime;
  public ZonedDateTime zonedDateTime;
  public Period period;
  public YearMonth yearMonth;
  public BigDecimal decimal;
  public BigInteger integer;
  public UUID uuid;
  public Colour colour;
  public int[] ints;
  public long[][] grid;
  public String[] words;
  public Item[] itemArray;
  public List<Long> longs;
  public Set<String> tags;
  public Map<Integer, List<String>> byNumber;
  public Map<Item, Colour> byItem;
  public Map<String, Object> loose;
  public Page<Item> page;
  public Item gift;
  public Item ring;
  public Item sameRing;
}
