package interop.values.api;

import java.io.Serializable;
import java.math.*;
import java.net.URI;
import java.time.*;
import java.util.*;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.*;

/** The classes that the values are made of. */
public final class Shapes {
  public enum Size { SMALL, LARGE }

  public enum Operation {
    PLUS { int apply(int a, int b) { return a + b; } },
    TIMES { int apply(int a, int b) { return a * b; } };

    abstract int apply(int a, int b);

    @Override public String toString() { return name().toLowerCase(); }
  }

  public static class Primitives implements Serializable {
    public boolean flag;
    public byte tiny;
    public short small;
    public int number;
    public long big;
    public float single;
    public double precise;
    public char letter;
  }

  public static class Boxes implements Serializable {
    public Boolean flag;
    public Byte tiny;
    public Short small;
    public Integer number;
    public Long big;
    public Float single;
    public Double precise;
    public Character letter;
  }

  public static class Preset implements Serializable {
    public int limit = 10;
    public String order = "id";
  }

  public static class Line implements Serializable {
    public long id;
    public String title;
    public Size size;
  }

  public static class GiftLine extends Line {
    public BigDecimal fee;
    public Size box;
    public int ribbons;
  }

  public static class Node implements Serializable {
    public String name;
    public Node parent;
    public List<Node> children;
    public Map<String, Node> byName;
  }

  public static class Booking implements Serializable {
    public DayOfWeek day;
    public TimeUnit unit;
    public Operation operation;
    public Size size;
    public Date created;
    public java.sql.Timestamp updated;
    public LocalDateTime start;
    public OffsetDateTime end;
    public Instant paid;
    public Duration length;
    public BigDecimal price;
    public BigDecimal refund;
    public UUID key;
    public Locale locale;
    public Currency currency;
  }

  public static class Bag implements Serializable {
    public List<String> names;
    public List<String> aliases;
    public Set<Long> ids;
    public List<Size> sizes;
    public EnumSet<Size> offered;
    public List<Float> weights;
    public Map<Long, Line> lines;
    public Map<Size, Short> stock;
    public Line[] array;
    public byte[] blob;
    public Object anything;
  }

  public static class Rarities implements Serializable {
    public AtomicInteger count;
    public AtomicLong total;
    public AtomicBoolean done;
    public URI link;
    public Calendar due;
    public YearMonth month;
    public java.sql.Date day;
    public BigInteger serial;
    public char[] initials;
    public int[] scores;
    public Size[] sizes;
    public EnumSet<Size> none;
    public SortedMap<String, Long> sorted;
    public Set<Line> lines;
    public Line favourite;
    public Reply reply;
    public Page<Line> page;
  }

  public static class Numbers implements Serializable {
    public List<Float> floats;
    public List<Byte> bytes;
    public Set<Short> shorts;
    public Map<Byte, Float> rates;
  }

  public static class Options implements Serializable {
    public Optional<String> nickname;
    public Optional<Long> parent;
  }

  public static class Result<T> implements Serializable {
    public int code;
    public T data;
  }

  public static class Reply extends HashMap<String, Object> {}

  public static class Page<E> extends ArrayList<E> {
    public long total;
  }

  public static class LinePage extends Page<Line> {}

  public record Point(int x, long y, String label) implements Serializable {}

  public record Segment(Point from, Point to) implements Serializable {}

  public record Route(Point from, List<Point> stops, Size size) implements Serializable {}

  public static class Refusal extends Exception {
    public int code;

    public Refusal() {}

    public Refusal(String message, Throwable cause) { super(message, cause); }
  }

  /** Keeps its text in a field, as business exceptions often do. */
  public static class Complaint extends RuntimeException {
    public String message;

    @Override public String getMessage() { return message; }
  }

  /** Has a field with the name of Throwable's own. */
  public static class Conflict extends RuntimeException {
    public String message;
    public String detailMessage;

    @Override public String getMessage() { return message; }
  }

  public static class Objection extends RuntimeException {
    public String reason;

    @Override public String getMessage() { return reason; }
  }
}
