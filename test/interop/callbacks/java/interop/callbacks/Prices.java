package interop.callbacks;

public interface Prices {
  /** Calls the listener once before it returns. */
  void watch(String name, Listener listener);

  /** Whether the listener is the one that was registered under that name. */
  boolean unwatch(String name, Listener listener);

  /** Makes an offer to the listener of that name, and says what came of it. */
  String ask(String name, String sku);

  /** One-way. It does not end before `noted` is called. */
  String note(String text);

  String noted();
}
