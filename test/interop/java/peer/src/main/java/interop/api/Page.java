package interop.api;

public class Page<T> implements java.io.Serializable {
  public java.util.List<T> rows;

  @Override
  public String toString() {
    return "Page" + rows;
  }
}
