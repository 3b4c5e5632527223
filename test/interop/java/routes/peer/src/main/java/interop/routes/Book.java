package interop.routes;

import java.math.BigDecimal;
import java.time.*;
import java.util.*;

public class Book implements java.io.Serializable {
  public enum Cover { HARD, SOFT }

  public long id;
  public String title;
  public Integer pages;
  public Cover cover;
  public List<String> tags;
  public Map<String, Long> stock;
  public Book sequel;
  public BigDecimal price;
  public Double weight;
  public byte[] scan;
  public Date printed;
  public LocalDate day;
  public LocalTime hour;
  public LocalDateTime sold;
  public Instant seen;
  @com.alibaba.fastjson2.annotation.JSONField(name = "isbn_13")
  public String isbn;
  @com.alibaba.fastjson2.annotation.JSONField(serialize = false)
  public String secret;
  @com.alibaba.fastjson2.annotation.JSONField(format = "dd.MM.yyyy")
  public LocalDate due;
  public Object extra;

  /** Spring fills an object through its setters alone. */
  public void setTitle(String title) {
    this.title = title;
  }
}
