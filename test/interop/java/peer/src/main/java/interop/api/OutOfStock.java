package interop.api;

public class OutOfStock extends Exception {
  public long missing;

  public OutOfStock(String message, Throwable cause) {
    super(message, cause);
  }
}
